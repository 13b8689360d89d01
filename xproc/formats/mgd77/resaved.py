"""MGD77T and .dat files that were edited or saved again, read as any other table is."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.arrays import Column, Floats, Mask
from xproc.errors import XprocError
from xproc.formats.delimited.headings import heading_of, is_unit
from xproc.formats.delimited.sample import delimiters_in, is_value, sample_of
from xproc.formats.mgd77 import header
from xproc.formats.mgd77.fields import TABBED_FIELDS, TABBED_HEADINGS, TEXTS, Header
from xproc.formats.mgd77.options import CruiseOptions
from xproc.formats.text.cells import SPACES, split_cells
from xproc.formats.text.files import at_line
from xproc.formats.text.lines import Lines, record_lines
from xproc.formats.text.numbers import matching, parse_angles
from xproc.formats.text.records import Records, records_in

Sources = dict[str, "Column | Callable[[], Column]"]
_HEADING = r'(?i)(?:^|[\s,;|"])survey[ _]id(?:[\s,;|"]|$)'
_HEADER_HEADING = rf"(?i){header.FIELDS[1]}"
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_USUAL = {"lat": "lat", "lon": "lon", "time": "hhmm"}


def read_resaved(
    data: bytes, skip: int, fields: Sequence[str], path: Path, options: CruiseOptions
) -> tuple[list[Header], Sources]:
    """The MGD77T headers among the lines after the first `skip`, and the fields of the readable records."""
    delimiter = [*delimiters_in(sample_of(data, skip).records), SPACES][0]
    lines = record_lines(data, skip, delimiter=delimiter)
    notices.count("segment markers left out: a cruise is one track", len(lines.markers) - 1, path.name)
    is_header, is_heading = matching(lines.text, header.HEADER_LINE), matching(lines.text, _HEADING)
    found: list[Header] = [header.from_tabbed(line) for line in lines.where(is_header).text]
    if not is_heading.any():
        is_heading = _own_headings(lines, is_header, len(fields), delimiter)
    headings = lines.where(is_heading & ~is_header & ~matching(lines.text, _HEADER_HEADING))
    order = _order(headings, delimiter, path) if len(headings.numbers) else list(fields)
    lines = lines.where(~_head(lines, is_header | is_heading, delimiter, path))
    # Between blanks an empty field leaves no trace, so only full records can be trusted.
    records = records_in(
        lines, path, _without_numbers(options, fields), len(order), delimiter, short=delimiter != SPACES
    )
    records.reject(records.cells[1].is_null().to_numpy(), lambda _: "the line has no separate values")
    columns = {name: _column(records, order.index(name), name) for name in fields if name in order}
    absent = {
        name: np.full(len(records), "" if name in TEXTS else np.nan) for name in fields if name not in order
    }
    return found, dict(records.settle(columns | absent))


def _own_headings(lines: Lines, is_header: Mask, fields: int, delimiter: str) -> Mask:
    """MGD77T fixes the order of its fields, not their names: a word for each, on top, is a heading."""
    is_heading = np.zeros_like(is_header)
    for row in range(min(3, len(is_header))):
        cells = split_cells(lines.text[row].rstrip(delimiter + " "), delimiter)
        is_heading[row] = len(cells) == fields and not is_header[row] and not any(map(is_value, cells))
    return is_heading


def _order(headings: Lines, delimiter: str, path: Path) -> list[str]:
    """The field in each column. Headings decide, since columns may have been moved or removed."""
    order: list[str] = []
    for number, line in zip(headings.numbers.tolist(), headings.text, strict=True):
        with at_line(path, number):
            named = _fields_under(split_cells(line.rstrip(delimiter + " "), delimiter), path)
        if order and named != order:
            raise XprocError("the headings change here", path, number, "Split the file in two at this line.")
        order = named
    return order


def _fields_under(cells: list[str], path: Path) -> list[str]:
    names = [TABBED_HEADINGS.get(h.name.upper()) or _USUAL.get(h.role, "") for h in map(heading_of, cells)]
    if len(names) == len(TABBED_FIELDS) and all(
        n in ("", f) for n, f in zip(names, TABBED_FIELDS, strict=True)
    ):
        return list(TABBED_FIELDS)
    for cell, name in zip(cells, names, strict=True):
        if name and names.count(name) > 1:
            raise ValueError(f"two columns are headed as {name}. Rename or remove one.")
        if cell and not name:
            notices.warn(f'the column "{cell}" was left out: MGD77T has no such heading', path.name)
    if not {"lat", "lon"} <= set(names):
        raise ValueError("these headings lack LAT or LON. Restore those of MGD77T.")
    return names


def _head(lines: Lines, is_known: Mask, delimiter: str, path: Path) -> Mask:
    """The headers and headings, with any titles above the first and a row of units below each."""

    def values(row: int) -> int:
        return sum(map(is_value, split_cells(lines.text[row], delimiter)))

    head = is_known.copy()
    first = int(is_known.argmax()) if is_known.any() else 0
    if not any(values(row) > 2 for row in range(first)):
        head[:first] = True
        notices.count("lines of text above the table left out", first, path.name)
    for row in (np.flatnonzero(is_known[:-1]) + 1).tolist():
        head[row] |= not values(row) and any(map(is_unit, split_cells(lines.text[row], delimiter)))
    return head


def _without_numbers(options: CruiseOptions, fields: Sequence[str]) -> CruiseOptions:
    """Numbers that stand for a missing value are left to `standard_columns`, as on the fast path."""
    words = {
        name: tuple(word for word in options.stand_ins(name) if isinstance(word, str)) for name in fields
    }
    return options.model_copy(update={"missing": words})


def _column(records: Records, position: int, name: str) -> Column:
    if name in TEXTS:
        return records.texts(position)
    values: Floats = (
        parse_angles(records.cells[position], _HEMISPHERES[name])
        if name in _HEMISPHERES
        else records.lenient_numbers(position)
    )
    return records.checked(position, name, values, "a number")
