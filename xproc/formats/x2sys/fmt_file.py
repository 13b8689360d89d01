"""GMT's format files (.fmt, formerly .def), and the stock formats that need none."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.record_format import RecordField, RecordFormat
from xproc.formats.text.cells import parse_number
from xproc.formats.text.files import at_line, content_lines
from xproc.libraries import OnFirstUse

if TYPE_CHECKING:
    from xproc.formats.text import words
else:  # Every tag loads this module, and few have a format file.
    words = OnFirstUse("xproc.formats.text.words")

EXTENSIONS = (".fmt", ".def")
_STOCK = {
    "xy": {"x": "%g", "y": "%g"},
    "xyz": {"x": "%g", "y": "%g", "z": "%g"},
    "geo": {"lon": "%10.5f", "lat": "%9.5f"},
    "geoz": {"lon": "%10.5f", "lat": "%9.5f", "z": "%6.1f"},
}
STOCK_NAMES = tuple(_STOCK)
_TYPES = {
    "c": "int8", "u": "uint8", "h": "int16", "i": "int32", "l": "int64", "f": "float32", "d": "float64",
}  # fmt: skip
_KINDS = {"a": "text", "A": "cards"} | dict.fromkeys(_TYPES, "binary")
_FIELD_LINE = "Write: name, type, Y or N, the missing value, scale, offset, print format."


def stock_format(name: str) -> RecordFormat:
    """One of `STOCK_NAMES`: text under one line of headings."""
    fields = tuple(RecordField(name=column, print_format=shown) for column, shown in _STOCK[name].items())
    return RecordFormat(fields=fields, skip=1)


def read_fmt(path: Path) -> RecordFormat:
    """The format that a .fmt or .def file describes."""
    directives: dict[str, tuple[int, str]] = {}
    rows: dict[int, list[str]] = {}
    lines = []
    for number, line in content_lines(path, directive=r"(?i)#\s*(BINARY|NETCDF|SKIP|MULTISEG)\b"):
        if found := re.match(r"#(BINARY|NETCDF|SKIP|MULTISEG)\b[\s,;]*([^\s#,;]*)", line):
            directives[found[1]] = number, found[2]
        elif re.match(r"(?i)#\s*SKIP\s+\d+\s*(#|$)", line):
            notices.warn('"# SKIP" is only a comment: write "#SKIP" to skip lines', path.name)
        elif not line.startswith("#"):
            lines.append((number, line))
    for number, line in words.below_headings(
        lines, path, lambda cells: len(cells) > 5 and cells[1] in _KINDS
    ):
        with at_line(path, number):
            rows[number] = words.parse_row(line, 1, _field_cells)
    if not rows:
        raise XprocError("describes no columns", path, fix=f"Add a line for each. {_FIELD_LINE}")
    records = _kind_of_records(rows, directives, path)
    fields = []
    for number, cells in rows.items():
        with at_line(path, number):
            fields.append(_field(cells, records))
    skip_line, skip = directives.get("SKIP", (None, "0"))
    if not re.fullmatch(r"[0-9]{1,15}", skip):
        raise XprocError("#SKIP has no number", path, skip_line, 'Write it like "#SKIP 1".')
    marker = directives.get("MULTISEG", (None, ""))[1][:1] or ">"
    with at_line(path, None):
        keys = {"records": records, "fields": fields, "skip": int(skip), "segment_marker": marker}
        return RecordFormat.model_validate(keys)


def _field_cells(row: words.Row) -> list[str]:
    if len(row.cells) < 5:
        raise ValueError(f"this does not describe a column. {_FIELD_LINE}")
    if row.cells[0] not in _KINDS:
        raise ValueError(f'"{row.cells[0]}" is not a type. Use one of {" ".join(_KINDS)}.')
    return row.names + row.cells


def _kind_of_records(rows: dict[int, list[str]], directives: dict[str, Any], path: Path) -> str:
    kind = "binary" if "BINARY" in directives else None
    for number, cells in rows.items():
        kind = kind or _KINDS[cells[1]]
        if _KINDS[cells[1]] != kind and "NETCDF" not in directives:
            fix = "Make all columns free text (a), all cards (A), or all binary."
            raise XprocError(f'the type "{cells[1]}" does not fit {kind} records', path, number, fix)
    return "netcdf" if "NETCDF" in directives else str(kind)


def _field(cells: list[str], records: str) -> RecordField:
    name, letter, flag, proxy, scale, offset, shown, span = (*cells, "-", "-")[:8]
    if flag.upper() not in ("Y", "N", "1", "0"):
        raise ValueError(f'"{flag}" should be Y or N. {_FIELD_LINE}')
    keys: dict[str, Any] = {"name": name, "scale": _number(scale), "offset": _number(offset)}
    if flag.upper() in "Y1" and proxy.lower() != "nan":
        keys["missing"] = _number(proxy)
    if shown != "-":
        keys["print_format"] = re.sub(r"(%\d*)l?[di]$", r"\1.0f", re.sub(r"l([efg])$", r"\1", shown))
    if records == "binary":
        keys["type"] = _TYPES[letter]
    if records == "cards":
        if not (found := re.fullmatch(r"([0-9]{1,6})-([0-9]{1,6})", span)):
            raise ValueError("the line does not end with the card's characters. Add them, like 0-9.")
        keys["characters"] = int(found[1]) + 1, int(found[2]) + 1
    return RecordField.model_validate(keys)


def _number(cell: str) -> float:
    if (number := parse_number(cell)) is None:
        raise ValueError(f'"{cell}" is not a number. {_FIELD_LINE}')
    return number


def fmt_text(format: RecordFormat) -> str:
    """The text of a .fmt file, which has no place for units; empty if GMT lacks one of the types."""
    letters = {kind: letter for letter, kind in _TYPES.items()} | {"text": "a", "cards": "A", "netcdf": "d"}
    lines = [{"binary": "#BINARY", "netcdf": "#NETCDF"}.get(format.records, "#ASCII"), f"#SKIP {format.skip}"]
    lines += [f"#MULTISEG {format.segment_marker}"] if format.segment_marker != ">" else []
    for field in format.fields:
        if (letter := letters.get(field.type or format.records)) is None:
            return ""
        cells = [field.name, letter, "N" if field.missing is None else "Y"]
        cells += [repr(float(number)) for number in (field.missing or 0, field.scale, field.offset)]
        cells += [(field.print_format or "-").replace(" ", "")]
        cells += [f"{field.characters[0] - 1}-{field.characters[1] - 1}"] if field.characters else []
        lines.append("\t".join(cells))
    return "\n".join(lines) + "\n"


def plain_fmt_text(columns: Iterable[str]) -> str:
    """The text of a .fmt file for columns of free text."""
    fields = tuple(RecordField(name="_".join(name.split())) for name in columns)
    return fmt_text(RecordFormat.model_construct(fields=fields))
