"""The `xproc` command."""

from __future__ import annotations

import argparse
import pkgutil
from collections.abc import Sequence
from importlib import import_module

from xproc.cli import commands
from xproc.cli.terminal import show_error
from xproc.errors import JobError, XprocError
from xproc.version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 the run failed, 2 the job or the command line is invalid, 3 a check failed."""
    parser = argparse.ArgumentParser(prog="xproc", description="Process track surveys from a TOML job file.")
    parser.add_argument("--version", action="version", version=f"xproc {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        command = choices.add_parser(found.name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(main=module.main)
        module.add_arguments(command)
    arguments = parser.parse_args(argv)
    try:
        return int(arguments.main(arguments))
    except JobError as error:
        for fault in error.faults:
            show_error(str(fault))
        return 2
    except XprocError as error:
        show_error(str(error))
        return 1
