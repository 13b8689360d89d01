"""What the formats of the MGD77 family share: the meaning of their fields."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from xproc import notices
from xproc.arrays import Column, Floats, Integers
from xproc.formats.mgd77.options import CruiseOptions
from xproc.libraries import np
from xproc.tracks.calendar import DAY, days_to_date
from xproc.tracks.track import LazyColumns

STANDARD = (
    "drt", "id", "tz", "time", "lat", "lon", "ptc", "twt", "depth", "bcc", "btc", "mtf1", "mtf2", "mag",
    "msens", "diur", "msd", "gobs", "eot", "faa", "nqc", "sln", "sspn", "bqc", "mqc", "gqc",
)  # fmt: skip
"""The columns of every cruise, whatever its format."""
TABBED_FIELDS = (
    "id", "tz", "date", "hhmm", "lat", "lon", "ptc", "nqc", "twt", "depth", "bcc", "btc", "bqc", "mtf1",
    "mtf2", "mag", "msens", "diur", "msd", "mqc", "gobs", "eot", "faa", "gqc", "sln", "sspn",
)  # fmt: skip
_HEADINGS = (
    "SURVEY_ID TIMEZONE DATE TIME LAT LON POS_TYPE NAV_QUALCO BAT_TTIME CORR_DEPTH BAT_CPCO BAT_TYPCO "
    "BAT_QUALCO MAG_TOT MAG_TOT2 MAG_RES MAG_RESSEN MAG_DICORR MAG_SDEPTH MAG_QUALCO GRA_OBS EOTVOS FREEAIR "
    "GRA_QUALCO LINEID POINTID"
)
TABBED_HEADINGS = dict(zip(_HEADINGS.split(), TABBED_FIELDS, strict=True))
"""The field under each of MGD77T's headings."""
CARD_FIELDS = ("drt", "id", "tz", "year", "month", "day", "hour", "dmin", *STANDARD[4:23])
DAT_FIELDS = ("drt", *CARD_FIELDS[2:-2], "id", "sln", "sspn")

CODES = frozenset({"drt", "tz", "ptc", "bcc", "btc", "msens", "nqc", "bqc", "mqc", "gqc"})
TEXTS = ("id", "sln", "sspn")
UNITS = {"tz": "h", "twt": "s", "depth": "m", "msd": "m"}
UNITS |= dict.fromkeys(("mtf1", "mtf2", "mag", "diur"), "nT") | dict.fromkeys(("gobs", "eot", "faa"), "mGal")
UNSPECIFIED: dict[str, float | str] = {
    "ptc": 9, "bcc": 99, "btc": 9, "msens": 9, "sln": "99999", "sspn": "999999",
    "bqc": 0, "mqc": 0, "gqc": 0,
}  # fmt: skip
"""Codes that say nothing. A 9 in `nqc` is not one: it says that no problem was found."""


Header = Mapping[str, str]
"""A survey's header, by MGD77T field name."""


@dataclass(frozen=True)
class Content:
    """What a reader finds in a file. Columns that the format lacks are left out."""

    columns: Mapping[str, Column]
    headers: Sequence[Header] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    """Of columns other than the standard ones."""


def standard_columns(found: Mapping[str, Column], cruise: str, options: CruiseOptions) -> LazyColumns:
    """The standard columns and then any others, with the same values whatever the format was."""
    lon, lat = standard_positions(found["lon"], found["lat"], cruise)

    def column(name: str) -> Column:
        if name not in found:
            return np.full(len(lon), "" if name in TEXTS else 0.0 if name == "tz" else np.nan)
        values = found[name]
        if name in UNSPECIFIED and options.unspecified_codes == "missing":
            return np.where(values == UNSPECIFIED[name], "" if name in TEXTS else np.nan, values)
        stand_ins = [number for number in options.stand_ins(name) if not isinstance(number, str)]
        if stand_ins and values.dtype.kind == "f" and name not in ("time", "tz"):
            return np.where(np.isin(values, stand_ins), np.nan, values)
        return values

    sources: dict[str, Column | Callable[[], Column]] = {n: partial(column, n) for n in (*STANDARD, *found)}
    return LazyColumns(sources | {"drt": partial(np.full, len(lon), 5.0), "lon": lon, "lat": lat})


def standard_positions(lon: Floats, lat: Floats, cruise: str) -> tuple[Floats, Floats]:
    """Longitudes from -180 to 180. A position is whole or missing."""
    if (usable := (abs(lat) <= 90) & (abs(lon) <= 360)).all() and abs(lon).max(initial=0) <= 180:
        return lon, lat
    notices.count("impossible positions made missing", (~usable & ~np.isnan(lon + lat)).sum(), cruise)
    lon = np.where(abs(lon) > 180, np.round(lon - 360 * np.sign(lon), 10), lon)
    return np.where(usable, lon, np.nan), np.where(usable, lat, np.nan)


def time_and_zone(
    date: Floats, hour: Floats, minute: Floats, zone: Floats, cruise: str, repeats: Integers | int = 1
) -> dict[str, Floats]:
    """`time` and `tz` from the recorded date (as yyyymmdd) and time of day: UTC = recorded + zone hours.

    Each date, hour and zone serves for `repeats` of the minutes.
    """
    known_zone = abs(zone) <= 24
    zone = np.where(known_zone, zone, 0.0)
    hours = np.where((hour >= 0) & (hour <= 24), days_to_date(date) * DAY + (hour + zone) * 3600, np.nan)
    time = np.repeat(hours, repeats) + np.round(minute * 60, 4)
    time[(minute < 0) | (minute > 60)] = np.nan
    if (missing := np.isnan(time)).any() or not known_zone.all():
        stated = ~np.isnan(np.repeat(date + hour, repeats) + minute)
        notices.count("impossible dates and times made missing", (missing & stated).sum(), cruise)
        unzoned = np.repeat(~known_zone, repeats) & ~missing
        notices.count("times with an unknown zone, taken as UTC", unzoned.sum(), cruise)
    return {"time": time, "tz": np.repeat(zone, repeats)}


def as_text(characters: np.ndarray) -> Column:
    """Text from one row of bytes for each record, without padding."""
    records, width = characters.shape
    if not width:
        return np.full(records, "")
    fixed = np.ascontiguousarray(characters).view(f"S{width}")[:, 0]
    content = fixed.tobytes()
    if records > 1 and content[width:] == content[:-width]:
        return np.broadcast_to(as_text(characters[:1]), records)
    return np.strings.strip(np.ascontiguousarray(characters, np.uint32).view(f"U{width}")[:, 0])
