"""The fast path for clean text: polars' CSV reader, used only where it cannot misread."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xproc.formats.text.cells import SPACES
from xproc.formats.text.lines import CELL_ERROR
from xproc.libraries import pl

DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
"""Leaves the form of a line, which many lines share."""
_LEADING_NOTES = re.compile(rb"(?:(?!%s)[ \t]*(?:#[^\n]*)?\n)*+" % CELL_ERROR.encode(), re.MULTILINE)
_PLAIN_NUMBER = re.compile(rb"\s*(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|NaN|nan|)")
_NOT_PLAIN = b'#>"\0'
_CACHED_BYTES = 1 << 18
"""Few enough to stay in the processor's cache."""
_SPACE, _TAB = b" \t"


class PlainText(NamedTuple):
    """Lines that may all be full records of unquoted cells."""

    first_line: int
    body: bytes
    delimiter: str
    is_number: tuple[bool, ...]
    """For each column, going by the first record."""

    @property
    def records(self) -> int:
        return _occurrences(self.body, "\n")


def offset_of_line(data: bytes, skip: int) -> int:
    """Where the text starts after its first `skip` lines."""
    offset = 0
    while skip and offset < len(data):
        offset, skip = data.index(b"\n", offset) + 1, skip - 1
    return offset


def plain_text(
    data: bytes, skip: int, delimiter: str, width: int, texts: Collection[int]
) -> PlainText | None:
    """The records in what `read_utf8` gave; None if some line is plainly something else."""
    notes = _LEADING_NOTES.match(data, offset_of_line(data, skip))
    start = notes.end() if notes else 0
    body = data[start:].rstrip(b" \n") + b"\n" if data.endswith((b"\n\n", b" \n")) else data[start:]
    if len(body) < 2 or any(mark in body for mark in _NOT_PLAIN) or (delimiter != "," and b"," in body):
        return None
    line = body[: body.index(b"\n")]
    if delimiter == SPACES:
        body = body.replace(b"\t", b" ")
        body = re.sub(rb"(?<! ) +\n", b"\n", body) if line.endswith((b" ", b"\t")) else body
    is_number = _numbers_in(line.translate(DIGITS_AS_ZERO), delimiter, frozenset(texts))
    if len(is_number) != width:
        return None
    return PlainText(data.count(b"\n", 0, start) + 1, body, delimiter, is_number)


@lru_cache(maxsize=256)
def _numbers_in(line: bytes, delimiter: str, texts: frozenset[int]) -> tuple[bool, ...]:
    cells = line.split(None if delimiter == SPACES else delimiter.encode())
    return tuple(n not in texts and bool(_PLAIN_NUMBER.fullmatch(cell)) for n, cell in enumerate(cells))


def split_plain(*texts: PlainText) -> list[pl.Series] | None:
    """The columns of texts that are alike, end to end; None if any line is other than a full record."""
    body, delimiter, is_number = b"".join(text.body for text in texts), texts[0].delimiter, texts[0].is_number
    if delimiter == SPACES:
        body, delimiter = _tabbed(body), "\t"
    schema = {str(n): pl.Float64 if number else pl.String for n, number in enumerate(is_number)}
    try:
        frame = pl.read_csv(body, has_header=False, separator=delimiter, quote_char=None, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    columns = frame.get_columns()
    if columns[-1].null_count() and not _rows_are_full(body, delimiter, columns):
        return None
    if not is_number[0] and b"/" in body and columns[0].str.contains(r"^\s*/").any():
        return None
    if not all(is_number) and (b" " in body or b"\t" in body or not body.isascii()):
        return [c if number else c.str.strip_chars() for c, number in zip(columns, is_number, strict=True)]
    return columns


def _rows_are_full(body: bytes, delimiter: str, columns: list[pl.Series]) -> bool:
    """Polars fills short rows and blank lines with nulls, just as it does empty cells."""
    if _occurrences(body, delimiter) != len(columns[0]) * (len(columns) - 1):
        return False
    return not np.logical_and.reduce([column.is_null().to_numpy() for column in columns]).any()


def _occurrences(body: bytes, character: str) -> int:
    """Several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(body, np.uint8) == ord(character)))


def _tabbed(body: bytes) -> bytes:
    """Runs of spaces as one tab and then spaces, which polars skips before a number."""
    characters, parts = np.frombuffer(body, np.uint8), [memoryview(body[:1])]
    for start in range(0, len(body), _CACHED_BYTES):
        part = characters[start : start + _CACHED_BYTES + 1]
        ends_cell = (part[1:] == _SPACE) & (part[:-1] > _SPACE)
        parts.append((part[1:] - ends_cell.view(np.uint8) * np.uint8(_SPACE - _TAB)).data)
    return b"".join(parts)
