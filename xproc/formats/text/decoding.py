"""From the bytes of a text file to UTF-8, or to a clear refusal if they are not text."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from xproc import notices
from xproc.errors import XprocError

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_EXPORT = "Save the sheet as CSV, and name that file."
_OWN_FORMAT = "Give it the extension of its format, or name a text file."
_NOT_TEXT = (
    (rb"PK\x03\x04.*(Content_Types|xl/|opendocument|docProps|_rels/)", "a spreadsheet or document", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an Excel spreadsheet or other Office document", _EXPORT),
    (rb"PK\x03\x04", "a zip archive", "Unpack it, and name the files inside."),
    (rb".{257}ustar[\x00 ]", "a tar archive", "Unpack it, and name the files inside."),
    (rb"CDF[\x01\x02\x05]|\x89HDF", "a netCDF or HDF file", _OWN_FORMAT),
    (rb"PAR1\x15", "a Parquet file", _OWN_FORMAT),
    (rb"%PDF-|\{\\rtf", "a formatted document", "Save it as plain text."),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ", "compressed", "End its name with .gz, .bz2 or .xz to match."),
    (
        rb"(?i:\s*<(!doctype html|html|\?xml))",
        "a web page or XML",
        "Fetch the data again, or save it as CSV.",
    ),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch its content with `git lfs pull`."),
)
_SIGNATURES = re.compile(b"|".join(b"(?P<k%d>%s)" % (n, k[0]) for n, k in enumerate(_NOT_TEXT)), re.DOTALL)
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_STRAY = r"[\udc80-\udcff]+"
# Three letters beyond ASCII in a row, or two characters of Shift JIS, whose second byte may be ASCII.
_FOREIGN_WORD = r"[^\x00-\x7f\udc80-\udcbf][^\x00-\x7f]{2,}|(?:[\udc81-\udc84\udc86-\udc90][^\s\d]){2}"
_NAME_ENCODING = 'Save it as UTF-8. For a tag or a table you can name it instead: encoding = "cp1251".'


def as_utf8(data: bytes, path: Path, encoding: str | None = None) -> bytes:
    """Text as UTF-8 without byte-order marks. A mark outranks `encoding`, which outranks detection."""
    _refuse_other_formats(data[:1024], path)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data[:1024])
    if encoding is None:
        _refuse_binary(data[:4096].rstrip(b"\0"), path)
        if data.isascii():
            return data
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(encoding or "utf-8", "replace")
        if encoding:
            fix = "The file is cut short or in another encoding. Fetch it again, or save it as UTF-8."
            raise XprocError(f"is not valid {encoding} text", path, before.count("\n") + 1, fix) from None
        text = _western(data, path)
    return text.replace("\ufeff", "").encode(errors="replace")


def _refuse_other_formats(head: bytes, path: Path) -> None:
    if found := _SIGNATURES.match(head):
        _, kind, fix = _NOT_TEXT[int(str(found.lastgroup)[1:])]
        raise XprocError(f"is {kind}, not plain text", path, fix=fix)


def _refuse_binary(head: bytes, path: Path) -> None:
    """A few control characters are damage, which is reported at its line; many are a binary file."""
    controls = len(head) - len(head.translate(None, _CONTROLS))
    if controls > max(len(head) // 20, 2) and not re.match(rb"([\t\r -~]*\n){2}", head):
        raise XprocError(
            "is binary, not text", path, fix="Name a text file or, for tracks, state their `format`."
        )


def _unmarked_utf16(head: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) * 0.3 and min(even, odd) <= len(head) * 0.01:
            return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _western(data: bytes, path: Path) -> str:
    """Text in which the bytes that are not UTF-8 are taken as Windows-1252.

    Western languages have such bytes here and there. Other scripts have whole words of them.
    """
    text = data.decode(errors="surrogateescape")
    for word in re.finditer(_FOREIGN_WORD, text):
        if (
            re.search(_STRAY, word[0])
            and "#" not in text[text.rfind("\n", 0, word.start()) + 1 : word.start()]
        ):
            line = text.count("\n", 0, word.start()) + 1
            raise XprocError(
                "is in an encoding that cannot be told from its bytes", path, line, _NAME_ENCODING
            )
    notices.warn("text that is not UTF-8 was read as Windows-1252 (`encoding` names another)", path.name)
    return re.sub(_STRAY, lambda b: b[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)
