"""MGD77 text: 24 header cards, then records of 120 characters."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from xproc.arrays import Column, Floats
from xproc.errors import XprocError
from xproc.formats.mgd77.fields import CODES, utc_seconds
from xproc.formats.text import read_utf8

RECORD_LENGTH = 120
# First and last character, counted from 1, and the implied divisor.
_NUMBERS = {
    "drt": (1, 1, 1), "tz": (10, 12, 1), "year": (13, 16, 1), "month": (17, 18, 1), "day": (19, 20, 1),
    "hour": (21, 22, 1), "minute": (23, 27, 1e3), "lat": (28, 35, 1e5), "lon": (36, 44, 1e5),
    "ptc": (45, 45, 1), "twt": (46, 51, 1e4), "depth": (52, 57, 10), "bcc": (58, 59, 1), "btc": (60, 60, 1),
    "mtf1": (61, 66, 10), "mtf2": (67, 72, 10), "mag": (73, 78, 10), "msens": (79, 79, 1),
    "diur": (80, 84, 10), "msd": (85, 90, 1), "gobs": (91, 97, 10), "eot": (98, 103, 10),
    "faa": (104, 108, 10), "nqc": (120, 120, 1),
}  # fmt: skip
_TEXTS = {"id": (2, 9), "sln": (109, 113), "sspn": (114, 119)}


def read_cards(path: Path) -> dict[str, Column]:
    """The stored columns of an MGD77 file."""
    data = np.frombuffer(read_utf8(path), np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    lengths = np.diff(ends, prepend=-1) - 1
    lines = 24 + np.flatnonzero(lengths[24:])
    if (wrong := lines[lengths[lines] != RECORD_LENGTH]).size:
        cause = f"the record has {lengths[wrong[0]]} characters, not {RECORD_LENGTH}"
        raise XprocError(cause, path, int(wrong[0]) + 1, "Correct or remove the line.")
    records = np.lib.stride_tricks.sliding_window_view(data, RECORD_LENGTH)[ends[lines] - RECORD_LENGTH]
    characters = np.ascontiguousarray(records.T)
    columns: dict[str, Column] = {}
    for name, (first, last, divisor) in _NUMBERS.items():
        values, unreadable = _decoded(
            characters[first - 1 : last], nines_are_missing=name not in CODES or name == "tz"
        )
        if unreadable.size:
            written = records[unreadable[0], first - 1 : last].tobytes().decode(errors="replace")
            cause = f'cannot read "{written}" (characters {first} to {last}) as a value of {name}'
            raise XprocError(cause, path, int(lines[unreadable[0]]) + 1, "Correct or remove the line.")
        columns[name] = values / divisor
    for name, (first, last) in _TEXTS.items():
        text = np.ascontiguousarray(records[:, first - 1 : last], np.uint32).view(f"U{last - first + 1}")
        columns[name] = np.strings.rstrip(text[:, 0])
    year, month, day, hour, minute = (
        columns.pop(part) for part in ("year", "month", "day", "hour", "minute")
    )
    return {"time": utc_seconds(year, month, day, hour * 60 + minute, columns["tz"])} | columns


def _decoded(characters: Column, nines_are_missing: bool) -> tuple[Floats, Column]:
    """Whole numbers from one row of characters for each position, and the records that are not numbers."""
    digits = characters - np.uint8(ord("0"))
    is_digit = digits < 10
    blank, minus = characters == ord(" "), characters == ord("-")
    unreadable = np.flatnonzero(~(is_digit | blank | minus | (characters == ord("+"))).all(axis=0))
    values = 10.0 ** np.arange(len(digits))[::-1] @ (digits * is_digit)
    missing = blank.all(axis=0)
    if nines_are_missing:
        missing |= (digits[1:] == 9).all(axis=0) & ((digits[0] == 9) | (characters[0] == ord("+")))
    return np.where(missing, np.nan, np.where(minus.any(axis=0), -values, values) + 0.0), unreadable
