"""One cruise, flight line or satellite pass."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from xproc.arrays import Column, Floats, Integers, Mask
from xproc.libraries import np
from xproc.tracks.navigation import Measure

NAVIGATION = ("lon", "lat", "x", "y", "time")


class LazyColumns(Mapping[str, Column]):
    """Columns of which some are made only when first asked for, so that unused fields cost nothing."""

    def __init__(self, sources: Mapping[str, Column | Callable[[], Column]]) -> None:
        self._sources = dict(sources)

    def __getitem__(self, name: str) -> Column:
        source = self._sources[name]
        if callable(source):
            self._sources[name] = source = source()
        return source

    def __contains__(self, name: object) -> bool:
        return name in self._sources

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return dict, (dict(self),)


@dataclass(frozen=True)
class Leg:
    """Where a leg lies on the cruise that it was cut from, so that the cruise's corrections apply to it."""

    before: Mapping[str, float]
    """The cruise's `dist` and `recno` at the start of the leg, where the leg's own are 0."""
    first: Mapping[str, float]
    """The cruise's first value of each column: the origin "T" of a correction's term."""
    arrival: Mapping[str, float] = field(default_factory=dict)
    """The cruise's `azim` and `vel` at the leg's first record, on the link that the cut removed."""


@dataclass(frozen=True)
class Track:
    """Records in the order that they were taken.

    Positions are `lon` and `lat` in degrees, or `x` and `y`. `time`, if there is one, is UTC seconds
    since 1970. Numbers are float64 with NaN for missing.
    """

    name: str
    columns: Mapping[str, Column]
    breaks: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    """Records that start a new segment: no link joins them to the record before."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each column whose format states one."""
    codes: frozenset[str] = frozenset()
    """Numeric columns that hold codes rather than measurements, and so are never interpolated."""
    header: Mapping[str, str] = field(default_factory=dict)
    """The cruise's header, by MGD77T field name."""
    measure: Measure = Measure()  # noqa: RUF009 (it is frozen)
    weight: float = 1.0
    formats: Mapping[str, str] = field(default_factory=dict)
    """The C format, such as "%.3f", in which GMT's text layout prints a column."""
    flags: Mapping[str, Mask] = field(default_factory=dict)
    """For each column that has any, the records whose value is flagged as bad."""
    normal_gravity: str | None = None
    """The formula of `ngrav`, if not the header's."""
    height: str | None = None
    """The column of heights above the ellipsoid, at which `igrf`, `ngrav` and `ceot` are taken."""
    igrf_generation: int | None = None
    """The generation of `igrf`, if not the latest."""
    namesakes: frozenset[str] = frozenset()
    """The columns of its file that are named like derived ones, such as `dist`."""
    crs: str = ""
    """The reference system of `x` and `y`, as WKT, if it is known."""
    depth_sign: float = 1.0
    """1 where depths are positive down, -1 where they are positive up."""
    leg: Leg | None = None
    """Set if the track is one leg of a cruise."""
    file: str = ""
    """The name that its file has in its tag, if it was read from one."""

    def __len__(self) -> int:
        return len(self.x)

    @property
    def geographic(self) -> bool:
        return "lon" in self.columns

    @property
    def x(self) -> Floats:
        return self.columns["lon" if self.geographic else "x"]

    @property
    def y(self) -> Floats:
        return self.columns["lat" if self.geographic else "y"]

    @property
    def time(self) -> Floats:
        """UTC seconds since 1970; all NaN for a track without times."""
        return self.columns["time"] if "time" in self.columns else np.full(len(self), np.nan)

    @property
    def data_columns(self) -> list[str]:
        """The measured quantities."""
        others = (name for name in self.columns if name not in NAVIGATION and name not in self.codes)
        return [name for name in others if self.columns[name].dtype.kind == "f"]

    def with_columns(self, changed: Mapping[str, Column]) -> Track:
        return replace(self, columns=self._remade(self.columns.__getitem__, changed))

    def with_records(self, keep: Mask) -> Track:
        """The track with only some of its records. A break moves on to the next record that is kept."""
        if keep.all():
            return self
        breaks = np.unique(np.concatenate([[0], np.cumsum(keep)])[self.breaks])
        return replace(
            self,
            columns=self._remade(lambda name: self.columns[name][keep], {}),
            breaks=breaks[(breaks > 0) & (breaks < keep.sum())],
            flags={name: flagged[keep] for name, flagged in self.flags.items()},
        )

    def _remade(self, make: Callable[[str], Column], changed: Mapping[str, Column]) -> Mapping[str, Column]:
        columns = LazyColumns({**{name: partial(make, name) for name in self.columns}, **changed})
        return columns if isinstance(self.columns, LazyColumns) else dict(columns)


def has_value(values: Column) -> np.ndarray:
    """Which records of a column are not missing."""
    return np.asarray(values != "" if values.dtype.kind == "U" else ~np.isnan(values))


def first_value(values: Floats) -> float:
    """The first value that is not missing; NaN if there is none."""
    if not len(values):
        return np.nan
    return float(values[np.argmax(~np.isnan(values)) if math.isnan(values[0]) else 0])
