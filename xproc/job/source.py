"""A job file's text, parsed as TOML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import tomli

from xproc.errors import Fault, JobError, XprocError
from xproc.formats.text import read_text


def job_text(path: Path) -> str:
    """The text of a job file, whatever its encoding and line endings."""
    try:
        return read_text(path)
    except XprocError as error:
        raise JobError([Fault(error.cause, str(path), error.line, fix=error.fix)]) from None


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """The keys and values of a job; a syntax error is a `JobError` at its line."""
    try:
        return tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        cause = f"this is not valid TOML: {error.msg} at column {error.colno}"
        raise JobError([Fault(cause, file, error.lineno)]) from None
