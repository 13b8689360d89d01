"""The one place where text files are opened: unpacked, decoded, and given plain line endings."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from xproc.errors import XprocError

UNPACKERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


def split_name(path: Path) -> tuple[str, str]:
    """A file's stem and lower-case extension, not counting that of its compression."""
    inner = Path(path.stem if path.suffix.lower() in UNPACKERS else path.name)
    return inner.stem, inner.suffix.lower()


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is compressed."""
    try:
        with UNPACKERS.get(path.suffix.lower(), open)(path, "rb") as stream:
            return bytes(stream.read())
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise XprocError(
            f"cannot be read: {reason}", path, fix="Check the name, or fetch the file again."
        ) from None


def read_utf8(path: Path, encoding: str | None = None) -> bytes:
    """A text file as UTF-8 in which every line ends with LF. Lines keep their numbers."""
    data = read_bytes(path).removeprefix(codecs.BOM_UTF8)
    if not data.isascii():
        data = data.decode(encoding or "utf-8", errors="replace").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data if data.endswith(b"\n") or not data else data + b"\n"


def read_text(path: Path, encoding: str | None = None) -> str:
    """A small text file as a string."""
    return read_utf8(path, encoding).decode()


def content_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """The stripped lines of a small file that are neither blank nor `#` comments, with their numbers."""
    for number, line in enumerate(read_text(path, encoding).split("\n"), start=1):
        if (content := line.strip()) and not content.startswith("#"):
            yield number, content
