"""`python -m xproc` is the `xproc` command."""

import sys

from xproc.cli.main import program

if __name__ == "__main__":
    sys.exit(program())
