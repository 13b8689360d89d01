"""Columns of text as UTC seconds since 1970. What cannot be read is NaN; `records.py` says where."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from xproc import notices, units
from xproc.arrays import Floats, Mask
from xproc.formats.text.clocks import digits_as_clock, run_on_count, skips_like_a_clock
from xproc.formats.text.numbers import AmbiguityError, as_floats, matching
from xproc.formats.text.options import TextOptions, utc_instant
from xproc.libraries import pl
from xproc.tracks.calendar import DAY, days_to_date, days_to_month

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: str(number)
    for number, name in enumerate(_MONTHS.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]\.?m\.?)?"
    r"\s*(?:z|utc|gmt|ut)?\s*(?:(?P<sign>[-+])(?P<zone_hour>\d{1,2}):?(?P<zone_minute>\d\d)?)?"
)
_MOMENT = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/. ]+(?P<b>\d{1,3}|[a-z]{3,9})(?:st|nd|rd|th)?"
    rf"(?:[-/., ]+(?P<c>\d{{1,4}}))?(?:(?:t|[\s,_]+){_CLOCK}|t|z)?$"
)
_COMPACT = (
    (r"^(\d{6,8})\.0*$", "${1}"),
    (r"^(\d\d)(\d\d)((?:19|20)\d\d)($|[t _])", "${1}-${2}-${3}${4}"),
    (r"^((?:19|20)\d\d)(\d{3})($|[t _])", "${1}-${2}${3}"),
    (r"^(\d\d)(\d\d)(\d\d)($|[t _])", "${1}-${2}-${3}${4}"),
    (r"^(\d{4})(\d\d)(\d\d)($|[t _])", "${1}-${2}-${3}${4}"),
    (r"(\d{4}-\d\d-\d\d[t _]|^\d{4}-\d{3}t)(\d\d)(\d\d)(\d\d)", "${1}${2}:${3}:${4}"),
    (r"(\d{4}-\d\d-\d\dt)(\d\d)(\d\d)($|[-+z])", "${1}${2}:${3}${4}"),
    (r"^(\d{1,2})([a-z]{3})(\d{4})", "${1}-${2}-${3}"),
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(\.\d+)?(Z|\+00:00)?")
_ORDERS = {"dd": "day-first", "mm": "month-first", "yy": "year-first"}
_SPREADSHEET_EPOCH = -25569 * DAY
_YEAR_1000 = -30610224000.0
LAST_SECOND = 253402300799.0
"""The end of the year 9999."""


def parse_times(cells: pl.Series, options: TextOptions, source: str = "", unit: str = "") -> Floats:
    """Dates with or without a time of day and a zone, in ISO or another usual spelling.

    Raises `AmbiguityError` if nothing says whether the day or the month is first: a `unit` such as
    "dd/mm/yyyy" does. Warnings name `source`.
    """
    if has_date(options.time_format):
        return _as_stated(cells, str(options.time_format))
    if options.date_order is None and (order := _ORDERS.get(unit[:2].lower())):
        options = options.model_copy(update={"date_order": order})
    seconds = _iso(cells)
    if (rest := np.isnan(seconds)).any():
        try:
            seconds[rest] = _spelled_out(cells.filter(rest), options, source)
        except AmbiguityError as error:
            error.row = int(np.flatnonzero(rest)[error.row])
            raise
    return seconds


def has_date(pattern: str | None) -> bool:
    """Whether a strftime pattern has some part of a date."""
    return re.search("%[-_0]?[YyjdeDFcxs+]", pattern or "") is not None


def has_clock(pattern: str | None) -> bool:
    """Whether a strftime pattern has some part of a time of day."""
    return re.search("%[-_0]?[HIklTRrcXs+]", pattern or "") is not None


def _as_stated(cells: pl.Series, pattern: str) -> Floats:
    """Times in a job's `time_format`. To polars %f is a count of nanoseconds, and only %.f a fraction."""
    pattern = pattern.replace(".%f", "%.f")
    if "%f" not in pattern:
        return _formatted(cells, pattern)
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        with suppress(TypeError, ValueError, re.error):
            seconds[row] = utc_instant(datetime.strptime(cell, pattern)).timestamp()
    return seconds


def _formatted(cells: pl.Series, pattern: str) -> Floats:
    try:
        moments = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    except pl.exceptions.PolarsError:
        return np.full(len(cells), np.nan)
    seconds = as_floats(moments) / 1e6
    seconds[seconds < _YEAR_1000] = np.nan  # Polars lets %Y take a year of two digits.
    return seconds


def _iso(cells: pl.Series) -> Floats:
    """The cells that are in the same ISO form as the first. A pattern of fixed width is much faster."""
    first = (cells[0] if len(cells) else None) or ""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", first):
        return _iso(cells + "T00:00:00Z")
    if not (pattern := iso_pattern(first)):
        return np.full(len(cells), np.nan)
    seconds = _formatted(cells, pattern)
    if pattern.endswith(("S", "f")):  # Without a zone to end it, a time that is cut short would still parse.
        seconds[is_cut_short(cells)] = np.nan
    return seconds


def iso_pattern(cell: str) -> str | None:
    """The `time_format` of a cell, if it holds an ISO date and time."""
    if not (found := _ISO.fullmatch(cell)):
        return None
    between, fraction, zone = found.groups("")
    digits = f"%.{len(fraction) - 1}f" if len(fraction) in (4, 7) else "%.f" if fraction else ""
    return f"%Y-%m-%d{between}%H:%M:%S{digits}{zone}"


def is_cut_short(cells: pl.Series) -> Mask:
    """Which cells are too short for an ISO date and time."""
    return as_floats(cells.str.len_bytes()) < len("1970-01-01T00:00:00")


def _spelled_out(cells: pl.Series, options: TextOptions, source: str) -> Floats:
    text = cells.str.to_lowercase()
    if options.date_order:  # A date that was held as a number has lost its leading zero.
        text = text.str.replace(r"^(\d{5}|\d{3}(?:19|20)\d\d)$", "0${1}")
    for compact, spaced in _COMPACT:
        text = text.str.replace(compact, spaced)
    parts = text.str.extract_groups(_MOMENT).struct.unnest()
    a, b, c = (as_floats(parts[name].replace(_MONTH_NUMBERS)) for name in "abc")
    a_named, b_named = matching(parts["a"], "^[a-z]"), matching(parts["b"], "^[a-z]")
    year_first = matching(parts["a"], r"^\d{4}$")
    short_year = ~year_first & matching(parts["c"], r"^\d\d$")
    readable = year_first | short_year | matching(parts["c"], r"^\d{4}$")
    unordered = readable & ~year_first & ~a_named & ~b_named
    order: str | None = options.date_order
    if order is None and unordered.any():
        order = _order(cells, np.where(unordered, a, np.nan), np.where(unordered, b, np.nan), short_year)
        notices.warn(f'dates were read as date_order = "{order}", the only order that fits', source)
    year_first = year_first | (short_year & ~a_named & (order == "year-first"))
    month_first = a_named | (unordered & (order == "month-first"))
    year = full_years(np.where(readable, np.where(year_first, a, c), np.nan), short_year, source)
    day = np.where(year_first, c, np.where(month_first, b, a))
    midnight = calendar_seconds(year, np.where(month_first, a, b), day)
    ordinal = year_first & np.isnan(c) & matching(parts["b"], r"^\d{3}$")
    if ordinal.any():
        midnight = np.where(ordinal, ordinal_seconds(year, b), midnight)
    return midnight + np.where(matching(parts["hour"], "."), _clock_seconds(parts), 0)


def full_years(years: Floats, is_short: Mask, source: str) -> Floats:
    """Years with a century for those of two digits."""
    notices.count("two-digit years read as 1950 to 2049", int(is_short.sum()), source)
    return np.where(is_short, years + np.where(years < 50, 2000, 1900), years)


def _order(cells: pl.Series, a: Floats, b: Floats, short_year: Mask) -> str:
    if 2 * (short_year & ((a > 31) | (a == 0))).sum() > (~np.isnan(a)).sum():
        return "year-first"
    day_first, month_first = (a > 12).any(), (b > 12).any()
    doubtful = ~np.isnan(a) & (short_year | (a != b))
    if not doubtful.any() or (day_first != month_first and not (doubtful & short_year).any()):
        return "month-first" if month_first else "day-first"
    row = int(doubtful.argmax())
    fix = 'Set date_order = "day-first" or "month-first"' + (' or "year-first".' if short_year[row] else ".")
    raise AmbiguityError(row, f'nothing says whether "{cells[row]}" has the day or the month first', fix)


def calendar_seconds(year: Floats, month: Floats, day: Floats) -> Floats:
    """The start of each day; NaN where the calendar has no such day."""
    valid = (year >= 1) & (year % 1 == 0) & (month >= 1) & (month <= 12) & (month % 1 == 0)
    valid &= (day >= 1) & (day <= 31)
    return days_to_date(np.where(valid, year * 10000 + month * 100 + day, np.nan)) * DAY


def ordinal_seconds(year: Floats, day: Floats) -> Floats:
    """The start of each day of the year, counted from 1."""
    one = np.ones_like(year)
    seconds = calendar_seconds(year, one, one) + (day - 1) * 86400
    return np.where((day >= 1) & (seconds < calendar_seconds(year + 1, one, one)), seconds, np.nan)


def parse_clocks(cells: pl.Series, pattern: str | None = None) -> Floats:
    """Times of day such as 13:05, 1:05:30.5 PM or 13:05:30+02:00, as UTC seconds after midnight.

    `pattern` is a `time_format` without a date.
    """
    if pattern:
        if digits := re.fullmatch(r"%H%M(%S)?(\.%f|%\.f)?", pattern):  # Which may have lost leading zeros.
            return digits_as_clock(as_floats(cells), "hhmmss" if digits[1] else "hhmm")
        return _as_stated("1970-01-01 " + cells, "%Y-%m-%d " + pattern)
    seconds = _iso("1970-01-01T" + cells)
    if (rest := np.isnan(seconds)).any():
        parts = cells.filter(rest).str.to_lowercase().str.extract_groups(f"^{_CLOCK}$")
        seconds[rest] = _clock_seconds(parts.struct.unnest())
    return seconds


def _clock_seconds(parts: pl.DataFrame) -> Floats:
    hour, minute = as_floats(parts["hour"]), as_floats(parts["minute"])
    second, zone_hour, zone_minute = (
        np.nan_to_num(as_floats(parts[name].str.replace(",", ".", literal=True)))
        for name in ("second", "zone_hour", "zone_minute")
    )
    halved = matching(parts["half"], ".")
    wrong = (minute > 59) | (second >= 61) | (zone_hour > 14) | (zone_minute > 59) | (halved & (hour > 12))
    hour = np.where(halved, hour % 12 + 12 * matching(parts["half"], "p"), hour)
    seconds = hour * 3600 + minute * 60 + second
    zone = (zone_hour * 3600 + zone_minute * 60) * np.where(matching(parts["sign"], "-"), -1, 1)
    return np.where(wrong | (seconds >= 86401), np.nan, seconds - zone)


def stated_scale(options: TextOptions, unit: str) -> tuple[float | None, float | None]:
    """Seconds in one unit, and the epoch, from the job or else from a unit like "days since 2000-01-01"."""
    step, _, since = unit.partition(" since ")
    epoch = options.time_epoch
    if epoch is None and since:
        padded = re.sub(r"(?<![\d.])(\d)(?!\d)", r"0\1", since.strip().removesuffix("UTC").strip())
        try:
            epoch = utc_instant(padded)
        except ValueError:
            return None, None
    size = units.DURATIONS.get(options.time_unit or units.standard_name(step))
    return size, epoch.timestamp() if epoch else None


def counted_times(values: Floats, options: TextOptions, unit: str = "", source: str = "") -> Floats:
    """Times from plain numbers. Where nothing is stated, they must look like seconds."""
    if is_decimal_year(options, unit):
        return _decimal_years(values)
    size, epoch = stated_scale(options, unit)
    known = values[np.isfinite(values)]
    if size == DAY and epoch is None and len(known) and 20_000 < known.min() <= known.max() < 50_000:
        notices.warn("days were counted from 1899-12-30, as in spreadsheets: state `time_epoch`", source)
        epoch = _SPREADSHEET_EPOCH
    if len(known) and (size is None or epoch is None):
        if (size is None and (unit or not _look_like_seconds(known))) or size not in (None, 1.0):
            fix = 'State both, as in time_unit = "day" and time_epoch = "1899-12-30", or give `time_format`.'
            cause = f"the time {known[0]:.15g} is a plain number, whose unit and epoch are not both known"
            raise AmbiguityError(int(np.isfinite(values).argmax()), cause, fix)
        since = " since 1970" if epoch is None else ""
        notices.warn(
            f"times that are plain numbers were read as seconds{since}: state `time_unit` and `time_epoch`",
            source,
        )
    seconds = values * (size or 1.0)
    if options.time_epoch:
        seconds = run_on_count(seconds, source)
    seconds += epoch or 0.0
    return np.where(np.abs(seconds) <= LAST_SECOND, seconds, np.nan)


def is_decimal_year(options: TextOptions, unit: str) -> bool:
    """Whether the job, or else the heading's `unit`, says that times are years with a fraction."""
    pattern = r"(?i)((dec(imal)?|frac(tional)?)[ _.-]*)?(year|yr)s?"
    return re.fullmatch(pattern, options.time_unit or unit) is not None


def _decimal_years(values: Floats) -> Floats:
    """The fraction is of that year's 365 or 366 days."""
    year = np.where((values >= 1000) & (values < 10_000), np.floor(values), np.nan)
    start, end = days_to_month(year, 1), days_to_month(year, 13)
    return (start + (values - year) * (end - start)) * DAY


def _look_like_seconds(values: Floats) -> bool:
    """Not milliseconds, fractions of days or years, nor the digits of a date or a clock run together."""
    steps = np.abs(np.diff(values))
    if np.abs(values).max() > 5e9 or (steps.any() and np.median(steps[steps > 0]) < 0.009):
        return False
    whole = np.floor(values)
    is_date = ~np.isnan(calendar_seconds(whole // 10000, whole // 100 % 100, whole % 100))
    return not (skips_like_a_clock(values) or (is_date & (whole > 19e6) & (whole < 21e6)).all())
