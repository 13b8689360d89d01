"""Text for the terminal."""

from __future__ import annotations

import json
import os
import re
import sys
from pathlib import Path
from typing import Any, TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """Text from users' files, with the characters that would steer a terminal spelt out."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def one_line(text: str) -> str:
    """The same, and no name can start a line, where a CI service would take it for a command."""
    return plain(text).replace("\n", "\\n")


def show(text: str) -> None:
    _write(plain(text), sys.stdout)


def show_line(text: str) -> None:
    _write(one_line(text), sys.stdout)


def show_json(content: Any) -> None:
    _write(json.dumps(content, indent=2, allow_nan=False), sys.stdout)


def show_warning(text: str) -> None:
    _write(f"warning: {one_line(text)}", sys.stderr)


def show_note(text: str) -> None:
    _write(f"note: {one_line(text)}", sys.stderr)


def show_error(text: str) -> None:
    _write(f"error: {one_line(text)}", sys.stderr)


def silence(stream: TextIO) -> None:
    """Send the rest of a stream nowhere, since its reader has gone."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _write(text: str, stream: TextIO) -> None:
    """A run goes on when nobody is reading, as in `xproc run job.toml | head -1`."""
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        silence(stream)
