"""Dates and times of day from UTC seconds since 1970, and back. A missing time has missing parts."""

from __future__ import annotations

from functools import cached_property

from xproc.arrays import Column, Floats
from xproc.libraries import np

DAY = 86400.0


def days_to_month(year: Floats, month: Floats | float) -> Floats:
    """Days from 1970 to the first of a month; month 13 is the next January."""
    months = (year - 1970) * 12 + month - 1
    known = np.isfinite(months)
    days = np.where(known, months, 0).astype(np.int64).view("M8[M]").astype("M8[D]").view(np.int64)
    return np.where(known, days, np.nan)


def days_to_date(date: Floats) -> Floats:
    """Days from 1970 to dates written as the number yyyymmdd; NaN for a date that does not exist."""
    dates, lengths = _runs(date)
    dates = np.where((dates > 0) & (dates < 1e8), dates, np.nan)
    year, month, day = dates // 10000, dates // 100 % 100, dates % 100
    days = days_to_month(year, month) + day - 1
    exists = (
        (month >= 1) & (month <= 12) & (day >= 1) & (day % 1 == 0) & (days < days_to_month(year, month + 1))
    )
    return np.repeat(np.where(exists, days, np.nan), lengths)


def _runs(values: Floats) -> tuple[Floats, np.ndarray]:
    """Each run of equal values, and its length: a day's many records need the calendar only once."""
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]])[: len(values)])
    return values[starts], np.diff(starts, append=len(values))


class Calendar:
    """The parts of some times, to the microsecond."""

    def __init__(self, time: Floats) -> None:
        self._time = time = np.round(time, 6)
        self._all_days = np.floor(time / DAY)
        self._days, self._lengths = _runs(self._all_days)
        known = np.isfinite(self._days)
        months = np.where(known, self._days, 0).astype(np.int64).view("M8[D]").astype("M8[M]").view(np.int64)
        self._year, self._month = (np.where(known, p, np.nan) for p in (months // 12 + 1970, months % 12 + 1))
        self._day = self._days - days_to_month(self._year, self._month) + 1

    @cached_property
    def _clock(self) -> Floats:
        return self._time - DAY * self._all_days

    def _by_record(self, by_day: Column) -> Column:
        return np.repeat(by_day, self._lengths)

    def year(self) -> Floats:
        return self._by_record(self._year)

    def month(self) -> Floats:
        return self._by_record(self._month)

    def day(self) -> Floats:
        return self._by_record(self._day)

    def date(self) -> Column:
        """Text, yyyymmdd."""
        number = np.nan_to_num(self._year * 10000 + self._month * 100 + self._day).astype(np.int64)
        return self._by_record(np.where(number > 0, number.astype("U8"), ""))

    def hour(self) -> Floats:
        return np.floor(self._clock / 3600)

    def minute(self) -> Floats:
        return np.asarray(np.floor(self._clock / 60) - 60 * self.hour())

    def second(self) -> Floats:
        return np.asarray(np.round(self._clock - 60 * np.floor(self._clock / 60), 6))

    def decimal_minute(self) -> Floats:
        return np.round(self.minute() + self.second() / 60, 9)

    def hour_and_minute(self) -> Floats:
        """100 hours + decimal minutes."""
        return np.round(100 * self.hour() + self.decimal_minute(), 9)

    def decimal_year(self) -> Floats:
        """The year plus the share of its 365 or 366 days that has passed."""
        start, end = days_to_month(self._year, 1), days_to_month(self._year, 13)
        return self.year() + (self._time / DAY - self._by_record(start)) / self._by_record(end - start)
