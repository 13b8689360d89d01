"""The `xproc` command."""

from __future__ import annotations

import argparse
import gc
import io
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from importlib import import_module

from xproc.cli import commands
from xproc.cli.terminal import show_error, show_json, silence
from xproc.engine.failures import explained
from xproc.errors import Fault, JobError
from xproc.version import __version__


class _Terminated(KeyboardInterrupt):
    """SIGTERM, as when CI cancels a run. It is tidied up after like Ctrl-C."""


def program() -> int:
    """`main` in a process of its own, which can be set up for speed before numpy is imported."""
    # BLAS's idle threads spin, and take the cores from our own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pydantic would look for plugins in every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make many objects and no garbage; collecting among them costs a tenth of a short run.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 the run failed, 2 the job or the command line is invalid, 3 a check failed."""
    arguments = argparse.Namespace()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _stopping_on_sigterm():
            arguments = _parsed(list(sys.argv[1:] if argv is None else argv))
            status = int(arguments.main(arguments))
            print(end="", flush=True)
            return status
    except SystemExit:
        raise
    except BrokenPipeError:
        silence(sys.stdout)
        return 141
    except KeyboardInterrupt as stop:
        show_error("interrupted")
        return 143 if isinstance(stop, _Terminated) else 130
    except BaseException as error:
        return _refuse(error, as_json=getattr(arguments, "json", False))


def _parsed(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="xproc", description="Process track surveys from a TOML job file.")
    parser.add_argument("--version", action="version", version=f"xproc {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    names = [found.name for found in pkgutil.iter_modules(commands.__path__)]
    for name in words[:1] if words and words[0] in names else [] if words == ["--version"] else names:
        module = import_module(f"{commands.__name__}.{name}")
        command = choices.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(main=module.main)
        if not getattr(module, "RAW_ARGUMENTS", False):
            module.add_arguments(command)
        elif words[:1] == [name]:
            return argparse.Namespace(main=module.main, words=words[1:])
    return parser.parse_args(words)


def _refuse(error: BaseException, as_json: bool) -> int:
    reason = explained(error)
    if is_invalid := isinstance(reason, JobError):
        faults = reason.faults
    else:
        faults = (Fault(reason.cause, str(reason.file or ""), reason.line, fix=reason.fix),)
    for fault in faults:
        show_error(str(fault))
    if as_json:
        status = "invalid" if is_invalid else "failed"
        show_json({"version": 1, "status": status, "faults": [asdict(fault) for fault in faults]})
    return 2 if is_invalid else 1


@contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    def stop(number: int, frame: object) -> None:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
