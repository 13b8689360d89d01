"""A delimited table as records: its head understood, and its lines split."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.errors import XprocError, legible
from xproc.formats.delimited.fields import Field, Headings
from xproc.formats.delimited.geosoft import flight_dates
from xproc.formats.delimited.head import Head, head_of
from xproc.formats.delimited.headings import is_label
from xproc.formats.delimited.layout import ColumnLayout, TableLayout
from xproc.formats.delimited.sample import ENOUGH_RECORDS, Sample, is_word, sample_of
from xproc.formats.text.cells import QUOTED, SPACES, split_cells
from xproc.formats.text.lines import Lines, record_lines
from xproc.formats.text.plain_records import DIGITS_AS_ZERO, offset_of_line, plain_text, split_plain
from xproc.formats.text.records import Records, records_in
from xproc.libraries import pl
from xproc.notices import Notice

_TWO_DECIMALS = rb"(?>[^\n]*?\d\.\d){2}"
_TOP = re.compile(rb"((?:(?!%s).*\n)*+)((?:.*\n){%d})" % (_TWO_DECIMALS, ENOUGH_RECORDS))
_LONGEST_TOP = 8192
_DECIMAL = re.compile(rb"(?<![^\s,;|])-?0{1,5}\.(?:(000)|0+)(?![^\s,;|])")
"""Three decimals are told apart, since the point before them may group thousands."""
_BLANKS = re.compile(rb"   +")
_DATE_AND_CLOCK = r"\d+[-/.]\w+[-/.]\d+ +\d+:[\d:.,]+(?: ?[AaPp][Mm]| UTC|[-+Z]\S*)?"
_SPACED_VALUES = (
    _DATE_AND_CLOCK,
    rf"{_DATE_AND_CLOCK}|[\d.]+°? +[NSEW]",
    rf"{_DATE_AND_CLOCK}|\d+°? +[\d.]+'? *[NSEW]",
    rf"""{_DATE_AND_CLOCK}|\d+°? +\d+'? +[\d.]+"? *[NSEW]""",
)


@dataclass(frozen=True)
class TableRecords:
    """A table's records, and the columns to read from them."""

    records: Records
    fields: dict[str, Field]
    track_position: int | None
    """The column that names the tracks."""
    headings: Sequence[str] = ()
    """The names of all the file's columns."""
    flight_dates: pl.Series | None = None
    """The date of each record, where the file gives it between them."""


@dataclass(frozen=True)
class _Plan:
    """What the top of a file says about how to split and name its records."""

    sample: Sample
    head: Head
    fields: dict[str, Field]
    track_position: int | None
    texts: frozenset[int]
    width: int
    pattern: str | None
    heard: list[Notice]

    @cached_property
    def form(self) -> str:
        """The delimiter, the columns, and the way in which the time is written."""
        time = self.head.first[self.fields["time"].position :][:1] if "time" in self.fields else []
        written = [re.sub(r"\d", "0", cell) for cell in time if ":" in cell]
        return repr((self.head.delimiter, self.head.headings, self.fields, written))


@dataclass(frozen=True)
class _Top:
    """A file's first lines. Two are equal if they differ only in the numbers of their records."""

    above: bytes
    shape: tuple[bytes, ...]
    layout_id: int
    data: bytes = field(compare=False)
    path: Path = field(compare=False)
    layout: ColumnLayout = field(compare=False)


class TableText:
    """What `read_utf8` gave, with its head understood."""

    def __init__(self, data: bytes, path: Path, layout: ColumnLayout) -> None:
        self.data, self.path, self._layout = data, path, layout
        self._plan = plan = _shared_plan(data, path, layout) or _plan(data, path, layout)
        notices.relay(replace(notice, sources=(legible(path.name),)) for notice in plan.heard)
        self._skip = skip = max(plan.head.lines, default=layout.skip_lines)
        may_be_plain = not plan.sample.marked and layout.decimal != "comma"
        self.plain = (
            plain_text(data, skip, plan.head.delimiter, plan.width, plan.texts) if may_be_plain else None
        )

    @property
    def form(self) -> object:
        """Equal for plain texts whose records could be of one table; None for other texts."""
        return self.plain and (self._plan.form, self.plain.is_number)

    def cells(self) -> list[pl.Series] | None:
        """Its columns, if it is plain."""
        return split_plain(self.plain) if self.plain else None

    def records(self, cells: Sequence[pl.Series] | None) -> TableRecords:
        """Its records: from its `cells`, or else line by line."""
        plan = self._plan
        if self.plain and cells:
            records = Records.in_a_row(self.path, self._layout, cells, self.plain.first_line)
        else:
            records = self._line_by_line()
        dates = flight_dates(self.data, records.lines.numbers) if plan.sample.comments else None
        names = [heading.name for heading in plan.head.headings]
        return TableRecords(records, plan.fields, plan.track_position, names, dates)

    def _line_by_line(self) -> Records:
        data, path, layout, plan, head = self.data, self.path, self._layout, self._plan, self._plan.head
        named = any(map(is_word, head.first[:1]))
        lines = record_lines(data, layout.skip_lines, delimiter=head.delimiter, named=named)
        lines = _without_repeated_head(lines.where(lines.numbers > self._skip), head, path)
        if 0 in plan.texts and head.delimiter != SPACES:
            body = data[offset_of_line(data, max(self._skip, head.line or 0)) :]
            _point_out_hidden_records(body, head, path)
        return records_in(lines, path, layout, plan.width, head.delimiter, plan.pattern)


def table_records(data: bytes, path: Path, layout: ColumnLayout) -> TableRecords:
    """Split what `read_utf8` gave into cells, and name the columns."""
    text = TableText(data, path, layout)
    return text.records(text.cells())


def _plan(data: bytes, path: Path, layout: ColumnLayout) -> _Plan:
    sample = sample_of(data, layout.skip_lines)
    if not sample.lines and not (sample.comments and layout.columns):
        raise no_records(path)
    head = head_of(sample, layout)
    with notices.collecting() as heard:
        chosen = chosen_columns(Headings(head.headings, path, head.line, head.first), layout)
        notices.count("lines of text above the table left out", head.titles)
    width = max(len(head.headings), len(layout.columns) if isinstance(layout.columns, tuple) else 0)
    pattern = _spaced_values(sample, width) if head.delimiter == SPACES and head.width > width else None
    if not head.headings and not pattern:
        _refuse_other_width(sample, head, width, path)
    return _Plan(sample, head, *chosen, width, pattern, heard)


def _shared_plan(data: bytes, path: Path, layout: ColumnLayout) -> _Plan | None:
    """The plan of an earlier file with the same top. Making one costs more than reading a short track."""
    if not (found := _TOP.match(data, 0, _LONGEST_TOP)):
        return None
    shape = tuple(map(_shape_of, found[2].translate(DIGITS_AS_ZERO).split(b"\n")))
    return _plan_of_top(_Top(found[1], shape, id(layout), found[0], path, layout))


@lru_cache(maxsize=1024)
def _shape_of(line: bytes) -> bytes:
    """A line of zeros for digits, without the differences that say nothing of the layout."""
    return _DECIMAL.sub(lambda number: b"0.000" if number[1] else b"0.0", _BLANKS.sub(b"  ", line))


@lru_cache(maxsize=64)
def _plan_of_top(top: _Top) -> _Plan | None:
    """None unless the top is enough to tell, and its head lies in the part that is compared exactly."""
    try:
        plan = _plan(top.data, top.path, top.layout)
    except XprocError:
        return None
    is_enough = len(plan.sample.records) == ENOUGH_RECORDS
    return plan if is_enough and max(plan.head.lines, default=0) <= top.above.count(b"\n") else None


def chosen_columns(
    headings: Headings, layout: ColumnLayout
) -> tuple[dict[str, Field], int | None, frozenset[int]]:
    """The columns to read, the one that names the tracks, and those whose digits matter as written."""
    fields = replace(headings, of_tracks=isinstance(layout, TableLayout)).fields(layout.columns)
    texts = frozenset(field.position for name, field in fields.items() if _stays_text(name, fields, layout))
    if not (isinstance(layout, TableLayout) and layout.track_column):
        return fields, None, texts
    position = _track_position(layout.track_column, fields, headings)
    return fields, position, texts | {position}


def no_records(path: Path) -> XprocError:
    """The error for a table without records."""
    return XprocError("has no records", path, fix='Remove the file, or set bad_files = "skip".')


def _track_position(column: str, fields: dict[str, Field], headings: Headings) -> int:
    if column in fields:
        return fields[column].position
    if not headings.headings:
        raise XprocError(f'has no column "{column}"', headings.path, fix="Give it its place in `columns`.")
    return headings.position_of(column)


def _stays_text(name: str, fields: dict[str, Field], layout: ColumnLayout) -> bool:
    """Whether a column's digits matter as they are written."""
    if name in ("date", "time"):
        return "date" in fields or layout.time_format is not None
    return is_label(name) or name.lower() in (text.lower() for text in layout.text_columns)


def _spaced_values(sample: Sample, width: int) -> str | None:
    """A cell pattern that keeps "2024-03-01 12:00" or "12 30.5 S" whole, if that gives the right width."""
    patterns = (rf"(?:{QUOTED}|{values}|\S+)\s" for values in _SPACED_VALUES)
    return next((p for p in patterns if len(re.findall(p, sample.records[-1][:10_000] + " ")) == width), None)


def _refuse_other_width(sample: Sample, head: Head, width: int, path: Path) -> None:
    """Without headings, only their number shows that the names in `columns` fit the file."""
    rows = {n: split_cells(line, head.delimiter) for n, line in sample.lines if n not in head.lines}
    if rows and all(len(cells) < width or any(cells[width:]) for cells in rows.values()):
        fix = 'List every column, with "" for those to leave out, or state the `delimiter`.'
        raise XprocError(f"has {head.width} columns, but `columns` names {width}", path, min(rows), fix)


def _point_out_hidden_records(body: bytes, head: Head, path: Path) -> None:
    """A name such as "#12" in the first column turns its records into comments."""
    marked = re.findall(rb"\n[#/>]\S[^\n]*", b"\n" + body)
    hidden = sum(line.count(head.delimiter.encode()) == head.width - 1 > 0 for line in marked)
    notices.count("comments that look like records, left out (quote a name to keep it)", hidden, path.name)


def _without_repeated_head(lines: Lines, head: Head, path: Path) -> Lines:
    """Files joined end to end repeat their heads. The same columns go on in a new segment."""
    if head.line not in head.lines:
        return lines
    text = lines.text.str.strip_chars().str.to_lowercase()
    repeated = text.is_in([line.strip().lower() for line in head.lines.values()]).to_numpy()
    written = [heading.written.lower() for heading in head.headings if heading.written]
    mentions = [text.str.contains(name, literal=True) for name in written[:3]]
    for row in np.flatnonzero(pl.select(pl.all_horizontal(mentions)).to_series().to_numpy() & ~repeated):
        cells = [cell for cell in split_cells(text[int(row)], head.delimiter) if cell]
        if cells != written and set(written[:3]) <= set(cells):
            cause = f"the headings here differ from those on line {head.line}"
            raise XprocError(cause, path, int(lines.numbers[row]), "Split the file in two at this line.")
    if not repeated.any():
        return lines
    joins = np.flatnonzero(repeated & ~np.roll(repeated, 1))
    notices.count("repeated headings, each taken as a break in the track", len(joins), path.name)
    restarts = np.cumsum(repeated)
    return replace(lines, restarts=restarts).where(~repeated)
