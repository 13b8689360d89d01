"""The keys of a declared grid that say how its file is read."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class GridOptions:
    """What a job adds to a file's own statements: the keys of `[grids.NAME]`, which describes them."""

    variable: str | None = None
    level: int | None = None
    geographic: bool | None = None
    horizontal_unit: str | None = None
    registration: str | None = None
    crs: str | None = None
    unit: str | None = None
    missing: float | None = None
    scale: float = 1
    offset: float = 0
    values: bool = True
    """False for a look at the header alone: the values are then all NaN."""


NO_OPTIONS = GridOptions()
