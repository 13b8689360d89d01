"""Runs xproc, which sends itself a signal just before its Nth rename: SIGNAL N ARGUMENT...

Files appear only by renaming, so these are all the moments that differ.
"""

import itertools
import os
import signal
import sys

from xproc.cli.main import main

if __name__ == "__main__":
    name, wanted, *arguments = sys.argv[1:]
    renames = itertools.count(1)

    def watch(event, details):
        if event == "os.rename" and ".xproc" in str(details[0]) and next(renames) == int(wanted):
            os.kill(os.getpid(), signal.Signals[name])

    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.addaudithook(watch)
    sys.exit(main(arguments))
