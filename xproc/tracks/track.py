"""One cruise, flight line or satellite pass."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from xproc.arrays import Column, Floats, Integers
from xproc.tracks.navigation import Measure

NAVIGATION = ("lon", "lat", "x", "y", "time")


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
    measure: Measure = field(default_factory=Measure)
    weight: float = 1.0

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
        numeric = (name for name, values in self.columns.items() if values.dtype.kind == "f")
        return [name for name in numeric if name not in NAVIGATION and name not in self.codes]

    def with_columns(self, changed: Mapping[str, Column]) -> Track:
        return replace(self, columns={**self.columns, **changed})


def has_value(values: Column) -> np.ndarray:
    """Which records of a column are not missing."""
    return np.asarray(values != "" if values.dtype.kind == "U" else ~np.isnan(values))
