"""The records of a large text file as arrays, with the line of whatever cannot be read.

    records = split_records(read_utf8(path, options.encoding), path, options, width=3, surplus=True)
    columns = {"lon": records.angles(0, "lon"), "lat": records.angles(1, "lat"), "z": records.numbers(2, "z")}
    columns = records.settle(columns)  # Stops at the first bad line, or drops and counts the bad records.
    track = Track(name, columns, records.breaks)

For fixed columns, start from `cut_records`. A reader that finds its own cells can build `Records` itself.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.arrays import Column, Floats, Integers, Mask
from xproc.errors import XprocError
from xproc.formats.delimited.sample import delimiter_of, sample_of
from xproc.formats.table import as_column
from xproc.formats.text.cells import SPACES
from xproc.formats.text.clocks import digits_as_clock, names_digits, run_on, skips_like_a_clock
from xproc.formats.text.lines import Lines, cells_at, record_lines, split_lines
from xproc.formats.text.numbers import (
    NUMBER,
    AmbiguityError,
    as_floats,
    is_missing,
    matching,
    parse_angles,
    parse_numbers,
    point_out_stand_in,
    shows_decimal_comma,
)
from xproc.formats.text.options import TextOptions
from xproc.formats.text.plain_records import plain_text, split_plain
from xproc.formats.text.times import counted_times, has_clock, has_date, parse_clocks, parse_times
from xproc.libraries import pl

_TIME = re.compile(r".*:|\d+[-/]\w+[-/]")


class Records:
    """Cells by column. Each method that reads a column notes its bad records, for `settle` to deal with.

    A column of `cells` is stripped text, or Float64 if it held only plain numbers. The `name` that the
    methods take is for messages and for the `missing` key.
    """

    def __init__(self, path: Path, options: TextOptions, cells: Sequence[pl.Series], lines: Lines) -> None:
        self.path, self.options, self.cells, self.lines = path, options, list(cells), lines
        self.kept = np.ones(len(lines.numbers), bool)
        self._first_fault: tuple[int, str, str] | None = None

    @classmethod
    def in_a_row(cls, path: Path, options: TextOptions, cells: Sequence[pl.Series], first: int) -> Records:
        """Records on successive lines, from the line `first`."""
        numbers = np.arange(first, first + len(cells[0]))
        return cls(path, options, cells, Lines(cells[0].clear(), numbers, np.zeros(len(numbers), np.int64)))

    def __len__(self) -> int:
        return len(self.kept)

    def reject(self, bad: Mask, cause: Callable[[int], str], fix: str = "") -> None:
        """Note bad records. `cause` describes one, given its row; `fix` has no full stop."""
        if bad.any():
            row = int(bad.argmax())
            if self._first_fault is None or row < self._first_fault[0]:
                self._first_fault = (row, cause(row), fix)
            self.kept &= ~bad

    def blank(self, position: int, codes: Collection[str]) -> None:
        """Empty the cells of a column that hold one of the format's own codes for a missing value."""
        cells = self.cells[position]
        is_code = np.isin(self.lenient_numbers(position), as_floats(pl.Series(list(codes))))
        is_code |= cells.is_in(list(codes)).fill_null(False).to_numpy() if cells.dtype == pl.String else False
        self.cells[position] = cells.clone().scatter(np.flatnonzero(is_code), None)

    def settle(self, columns: Mapping[str, Column]) -> dict[str, Column]:
        """Stop at the first bad record, or count the bad records and give the columns without them."""
        if self._first_fault is None:
            return dict(columns)
        self.options.refuse_or_count(
            self.path, self.lines.numbers[~self.kept].tolist(), *self._first_fault[1:]
        )
        return {name: values[self.kept] for name, values in columns.items()}

    @property
    def breaks(self) -> Integers:
        """`Track.breaks` for the settled columns: the records that follow a segment marker."""
        return np.flatnonzero(np.diff(self.lines.pieces[self.kept])) + 1

    def numbers(self, position: int, name: str, fix: str = "") -> Floats:
        """A column of numbers, with NaN for missing. A value like 9999 that is not declared is a warning."""
        values = self.checked(position, name, self.lenient_numbers(position), "a number", fix)
        point_out_stand_in(values, name, self.path.name)
        return values

    def lenient_numbers(self, position: int) -> Floats:
        """A column of numbers with NaN for what is not one, and no record rejected."""
        cells = self.cells[position]
        if cells.dtype != pl.String:
            return as_floats(cells)
        with self.located():
            return parse_numbers(cells, self.options.decimal, self._comma_seen)

    def angles(self, position: int, name: str) -> Floats:
        """Degrees of latitude if `name` is "lat", else of longitude, decimal or sexagesimal."""
        kind, hemispheres, most = ("latitude", "NS", 90) if name == "lat" else ("longitude", "EW", 720)
        values = self.checked(position, name, parse_angles(self.cells[position], hemispheres), f"a {kind}")
        fix = "Check that lon and lat are in degrees and not swapped (`columns`), declare it as `missing`"
        self.reject(np.abs(values) > most, lambda row: f"the {kind} {values[row]:.12g} is beyond {most}", fix)
        return values

    def times(self, position: int, name: str = "time", unit: str = "") -> Floats:
        """UTC seconds since 1970, from dates, clocks or plain numbers. `unit` is the heading's."""
        cells = self.cells[position]
        if (clock := self.clocks(position, name, unit) if name != "date" else None) is not None:
            if not (day := self.options.time_epoch):
                message = "times of day without a date were put on 1970-01-01: give the day in `time_epoch`"
                notices.warn(message, self.path.name)
            return run_on(clock, self.path.name) + (day.timestamp() if day else 0.0)
        with self.located():
            if not has_date(self.options.time_format) and self.holds_numbers(position, name):
                counts = self.checked(position, name, self.lenient_numbers(position), "a time")
                point_out_stand_in(counts, name, self.path.name)
                seconds = counted_times(counts, self.options, unit, self.path.name)
                beyond = np.isnan(seconds) & ~np.isnan(counts)
                self.reject(beyond, lambda row: f"the time {cells[row]} is not within the years 1000 to 9999")
                return seconds
            seconds = parse_times(cells.cast(pl.String), self.options, self.path.name, unit)
        return self.checked(position, name, seconds, "a date and time", "Correct it, give its `time_format`")

    def clocks(self, position: int, name: str, unit: str = "") -> Floats | None:
        """Seconds after midnight, if a column holds what a clock shows: 15:19:32, or 151932."""
        cells, pattern = self.cells[position], self.options.time_format
        if has_clock(pattern):
            if has_date(pattern):
                return None
            seconds = parse_clocks(cells.cast(pl.String), pattern)
        elif not self.holds_numbers(position, name):
            if not self.holds_clocks(position):
                return None
            seconds = parse_clocks(cells)
        elif self.options.time_unit or (
            unit and not names_digits(unit) and unit.upper() not in ("UTC", "GMT")
        ):
            return None
        elif names_digits(unit):
            seconds = digits_as_clock(self.lenient_numbers(position), unit)
        else:
            known = (values := self.lenient_numbers(position))[~np.isnan(values)]
            if not skips_like_a_clock(known) or known.max() <= 2400 or np.isnan(digits_as_clock(known)).any():
                return None
            notices.warn('times were read as time_format = "%H%M%S", as their digits suggest', self.path.name)
            seconds = digits_as_clock(values)
        return self.checked(position, name, seconds, "a time of day")

    def texts(self, position: int) -> Column:
        """A column of text, with "" for missing. `split_records` must have been told of it in `texts`."""
        return as_column(self.cells[position].cast(pl.String))

    def holds_numbers(self, position: int, name: str) -> bool:
        """Whether at least half of a column's cells that are not missing are numbers."""
        cells = self.cells[position]
        if cells.dtype != pl.String:
            return True
        if len(cells) and all(_TIME.match(cells[row] or "") for row in (0, len(cells) // 2, -1)):
            return False  # Spares a long column of times the tests below.
        numeric = matching(cells, NUMBER) & ~matching(cells, r"^\d{1,4}\.\d\d?\.\d|^\d{8} \d{4}")
        return bool(numeric.sum() >= (~numeric & ~self.absent(cells, name)).sum())

    def holds_clocks(self, position: int) -> bool:
        """Whether most of a column's cells that start with a digit start like 13:05."""
        cells = self.cells[position]
        some = (
            (cells[row] for row in range(0, len(cells), len(cells) // 9 + 1))
            if cells.dtype == pl.String
            else ()
        )
        starts = [re.match(r"\d\d?:|\d", cell or "") for cell in some]
        if not any(starts) and cells.dtype == pl.String:  # Most are missing.
            return bool(matching(cells, r"^\d\d?:").any())
        return 2 * sum(start[0].endswith(":") for start in starts if start) > sum(map(bool, starts))

    def absent(self, cells: pl.Series, name: str) -> Mask:
        """Which cells are a usual or a declared word for a missing value."""
        if cells.dtype != pl.String:
            return np.isnan(as_floats(cells))
        declared = [f"{v:.15g}" if isinstance(v, float) else v.strip() for v in self.options.stand_ins(name)]
        return np.asarray(is_missing(cells) | cells.is_in(declared).fill_null(False).to_numpy())

    def checked(self, position: int, name: str, values: Floats, kind: str, fix: str = "") -> Floats:
        """Values parsed from a column: those that failed are rejected, and stand-ins become NaN."""
        cells = self.cells[position]
        if (bad := ~np.isfinite(values)).any():
            bad[bad] = ~self.absent(cells.filter(bad), name)
            fix = fix or "Correct it, declare it as `missing`"
            self.reject(bad, lambda row: f'cannot read "{str(cells[row])[:60]}" as {kind} for {name}', fix)
            values = np.where(np.isinf(values), np.nan, values)
        if declared := self.options.stand_ins(name):
            numbers = as_floats(pl.Series([str(stand_in) for stand_in in declared]))
            values = np.where(np.isin(values, numbers) | self.absent(cells, name), np.nan, values)
        return values

    @cached_property
    def _comma_seen(self) -> bool:
        texts = (cells for cells in self.cells if cells.dtype == pl.String)
        return any(shows_decimal_comma(c) for c in texts if c.str.contains(",", literal=True).any())

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give an `AmbiguityError` its file and line. It is never skipped like a bad record."""
        try:
            yield
        except AmbiguityError as error:
            raise XprocError(error.cause, self.path, int(self.lines.numbers[error.row]), error.fix) from None


def split_records(
    data: bytes,
    path: Path,
    options: TextOptions,
    width: int,
    *,
    skip: int = 0,
    delimiter: str | None = None,
    marker: str = ">",
    texts: Collection[int] = (),
    short: bool = False,
    surplus: bool = False,
) -> Records:
    """The first `width` cells of each record in what `read_utf8` gave, after its first `skip` lines.

    `delimiter` is one character or `cells.SPACES`; by default it is found from the records. Comments and
    segment markers are as in `record_lines`. The columns at the positions in `texts` stay as written, even
    if they are digits. A record with too few or too many cells is bad, unless `short` allows it (the cells
    are then missing) or `surplus` does (they are ignored).
    """
    sample = sample_of(data, skip, marker)
    delimiter = delimiter or delimiter_of(sample.records)
    may_be_plain = not sample.marked and options.decimal != "comma"
    plain = plain_text(data, skip, delimiter, width, texts) if may_be_plain else None
    if plain and (cells := split_plain(plain)):
        return Records.in_a_row(path, options, cells, plain.first_line)
    lines = record_lines(data, skip, marker, delimiter)
    return records_in(lines, path, options, width, delimiter, None, short, surplus)


def records_in(
    lines: Lines,
    path: Path,
    options: TextOptions,
    width: int,
    delimiter: str,
    pattern: str | None = None,
    short: bool = False,
    surplus: bool = False,
) -> Records:
    """The general path of `split_records`, for a reader that has chosen its lines."""
    rows = split_lines(lines.text, delimiter, pattern)
    records = Records(path, options, [cells_at(rows, position) for position in range(width)], lines)
    counts = rows.list.len().to_numpy()
    wrong = (counts < width) & (not short)
    if not surplus and (counts > width).any():
        wrong |= matching(rows.list.slice(width).list.join(""), r'[^\s"]')
        # A comma within a cell looks the same if the last column is empty, unless the writer quotes.
        uneven = (counts > max(width, np.bincount(counts).argmax())) & ~wrong & ~matching(lines.text, '"')
        notices.count("records with more delimiters at the end than the others", int(uneven.sum()), path.name)
    hint = (
        "Correct the line" if delimiter == SPACES else "Correct the line, quote cells that hold the delimiter"
    )
    records.reject(matching(lines.text, r"\x00"), lambda _: "the line holds NUL bytes")
    records.reject(wrong, lambda row: f"expected {width} cells, but the line has {counts[row]}", hint)
    for cells in records.cells if lines.text.str.contains('"', literal=True).any() else ():
        records.reject(
            matching(cells, r'^"[^"]*$') & _unclosed(lines.text), lambda _: "a quote is not closed"
        )
    return records


def _unclosed(text: pl.Series) -> Mask:
    return np.asarray(text.str.count_matches('"', literal=True).to_numpy() % 2 == 1)


def cut_records(lines: Lines, path: Path, options: TextOptions, spans: Sequence[tuple[int, int]]) -> Records:
    """Records in fixed columns, from `record_lines`. A span is (start, stop) in characters, as in a slice."""
    cells = [lines.text.str.slice(start, stop - start).str.strip_chars() for start, stop in spans]
    return Records(path, options, cells, lines)
