"""Text for the terminal."""

from __future__ import annotations

import re
import sys

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """Text from users' files, with the characters that would steer a terminal spelt out."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def show(text: str) -> None:
    print(plain(text), flush=True)


def show_error(text: str) -> None:
    print(f"error: {plain(text)}", file=sys.stderr, flush=True)
