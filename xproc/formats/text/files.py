"""The one place where text files are opened: unpacked, decoded, and given plain line endings.

`cells.py` splits the lines of small files, and `records.py` turns large ones into arrays.
"""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import stat
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from io import FileIO
from pathlib import Path
from typing import Any, BinaryIO

from pydantic import ValidationError

from xproc import limits
from xproc.errors import XprocError
from xproc.formats.text.decoding import as_utf8

UNPACKERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_NAME = re.compile(rf"(?si)(.+?)(\.[^.]+)??(?:{'|'.join(map(re.escape, UNPACKERS))})?")
_BLOCK = 1 << 22
_KEPT_UNMEASURED = 1 << 28
_NO_CONTENT = re.compile(r'#.*|(?:"#\s(?:[^"]|"")*+")?(?:[\s,;]|"")*+')
"""A comment or an empty row, also as a spreadsheet saves them."""


def split_name(path: Path) -> tuple[str, str]:
    """A file's stem and lower-case extension, not counting that of its compression."""
    return _split_name(path.name)


@lru_cache(maxsize=1024)
def _split_name(name: str) -> tuple[str, str]:
    parts = _NAME.fullmatch(name)
    return (composed(parts[1]), (parts[2] or "").lower()) if parts else ("", "")


def composed(name: str) -> str:
    """A name with its accents as they are typed. macOS stores them apart from their letters."""
    return unicodedata.normalize("NFC", name)


def is_special(path: Path) -> bool:
    """Whether a path is a pipe, a socket or a device. Opening one may wait for ever."""
    try:
        mode = path.stat().st_mode
    except (OSError, ValueError):
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def size_of(path: Path) -> int:
    """In bytes; 0 if the file is not there, which reading it will report."""
    try:
        return path.stat().st_size
    except OSError:
        return 0


def refuse_special(path: Path) -> None:
    if is_special(path):
        raise XprocError(
            "is a pipe or a device, not a file", path, fix="Save its content in a file, and name that."
        )


def first_bytes(path: Path) -> bytes:
    """The first 8 kB of a file, unpacked; none if it cannot be read."""
    try:
        refuse_special(path)
        with UNPACKERS.get(path.suffix.lower(), FileIO)(path, "rb") as stream:
            return bytes(stream.read(8192))
    except (XprocError, OSError, EOFError, lzma.LZMAError, zlib.error):
        return b""


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is compressed."""
    refuse_special(path)
    try:
        with UNPACKERS.get(path.suffix.lower(), FileIO)(path, "rb") as stream:
            return stream.read() if isinstance(stream, FileIO) else _unpacked(stream, path)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        fix = "Check the name, or fetch the file again."
        raise XprocError(f"cannot be read: {reason}", path, fix=fix) from None


def _unpacked(stream: BinaryIO, path: Path) -> bytes:
    """A large content is measured before it is kept, so that refusing it takes little memory."""
    blocks, size = [], 0
    while block := stream.read(_BLOCK):
        size += len(block)
        limits.enforce("decompressed_size", size, "its unpacked size", path)
        blocks.append(block)
        if size > _KEPT_UNMEASURED:
            blocks.clear()
    if size <= _KEPT_UNMEASURED:
        return b"".join(blocks)
    stream.seek(0)
    return stream.read(size)


def read_utf8(path: Path, encoding: str | None = None) -> bytes:
    """A text file as UTF-8 in which every line ends with LF. Lines keep their numbers.

    Byte-order marks go, as do the Ctrl-Z and NULs that pad the end of old files, and no-break spaces
    become spaces. A spreadsheet or other binary file is refused, and a guessed code page is a warning.
    """
    data = as_utf8(read_bytes(path), path, encoding)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\xc2" in data:
        data = data.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    if data.endswith((b"\0", b"\x1a", b"\x1a\n")):
        data = _without_padding(data)
    if data and not data.endswith(b"\n"):
        data += b"\n"
    _refuse_long_lines(data, path)
    return data


def _without_padding(data: bytes) -> bytes:
    """NULs that start within a line stay: they show that a logger died while writing it."""
    end = len(data.rstrip(b"\0\x1a\n"))
    return data if data[end] == 0 else data[:end]


def _refuse_long_lines(data: bytes, path: Path) -> None:
    longest, start = limits.current().line_length, 0
    while len(data) - start > longest:
        end = data.rfind(b"\n", start, start + longest + 1)
        if end < 0:
            limits.enforce("line_length", longest + 1, "this line", path, data.count(b"\n", 0, start) + 1)
        start = end + 1


def read_text(path: Path, encoding: str | None = None) -> str:
    """A small text file as a string."""
    return read_utf8(path, encoding).decode()


def content_lines(
    path: Path, encoding: str | None = None, directive: str | None = None
) -> Iterator[tuple[int, str]]:
    """The stripped lines of a small file that are neither blank nor `#` comments, with their numbers.

    Comments that start with the pattern `directive` are kept.
    """
    for number, line in enumerate(read_text(path, encoding).split("\n"), start=1):
        content = line.strip()
        if not _NO_CONTENT.fullmatch(content) or (directive and re.match(directive, content)):
            if "\0" in content:
                raise XprocError("the line holds NUL bytes", path, number, "The file is damaged: restore it.")
            yield number, content


@contextmanager
def at_line(path: Path, line: int | None) -> Iterator[None]:
    """Give its place to a ValueError whose message is a cause, a full stop and the fix."""
    try:
        yield
    except ValueError as error:
        message = error.errors()[0]["msg"] if isinstance(error, ValidationError) else str(error)
        cause, _, fix = message.removeprefix("Value error, ").partition(". ")
        raise XprocError(cause, path, line, fix) from None


def companion(folder: Path, stem: str, extension: str) -> Path | None:
    """The file of a stem and an extension, which may be in any letter case and be compressed."""
    try:
        if (plain := folder / (stem + extension)).is_file():
            return plain
        return _files_in(folder, folder.stat().st_mtime_ns).get((stem, extension))
    except (OSError, ValueError):
        return None


@lru_cache(maxsize=32)
def _files_in(folder: Path, modified: int) -> dict[tuple[str, str], Path]:
    """Listed once for each time of modification, since every cruise of an archive asks."""
    with os.scandir(folder) as entries:
        names = sorted((entry.name for entry in entries if entry.is_file()), reverse=True)
    return {split_name(path): path for path in map(folder.joinpath, names)}
