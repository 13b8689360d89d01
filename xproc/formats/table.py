"""A table of results, which may be larger than memory."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.arrays import Column, Mask
from xproc.libraries import pl

_BREAKS = "xproc_breaks"
ISO_TIME = "%Y-%m-%dT%H:%M:%S%.f"


@dataclass(frozen=True)
class Table:
    """Rows in one or more parts with the same columns. A part is in memory, or an Arrow IPC file.

    Times are of `time_type()`. A missing number is NaN; a missing time or text is null.
    """

    parts: tuple[pl.DataFrame | Path, ...]
    units: Mapping[str, str] = field(default_factory=dict)
    tracks: tuple[tuple[str, int], ...] = ()
    """For track data, the name and record count of each run of rows."""
    template: pl.DataFrame | None = None
    """No rows, but the table's columns and types, if a part may lack some or hold them in another type."""
    breaks: tuple[int, ...] = ()
    """For track data, the rows that no link joins to the row before, although the track goes on."""
    crs: str = field(default="", kw_only=True)
    """The reference system of the columns `x` and `y`, as WKT; empty if it is not known."""

    def frames(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        """The parts, one at a time."""
        for part in self.parts:
            if isinstance(part, Path):
                # Opened here because polars would read `[` or `*` in a folder's name as a glob.
                with part.open("rb") as stream:
                    wanted = None if columns is None or self.template is not None else list(columns)
                    part = pl.read_ipc(stream, columns=wanted)
            if self.template is not None:
                wanted_types = {name: self.template.schema[name] for name in columns or self.template.columns}
                part = conformed(part, wanted_types)
            yield part if columns is None else part.select(part[name] for name in columns)

    def whole(self, columns: Sequence[str] | None = None) -> pl.DataFrame:
        """All rows at once."""
        return pl.concat(self.frames(columns))

    @property
    def break_attributes(self) -> dict[str, str]:
        """The breaks, as Parquet and netCDF files keep them. `stored_breaks` reads them back."""
        notes = {"version": 1, "rows": sum(count for _, count in self.tracks), "breaks": self.breaks}
        return {_BREAKS: json.dumps(notes, separators=(",", ":"))} if self.breaks else {}

    @property
    def schema(self) -> dict[str, pl.DataType]:
        first = self.parts[0] if self.template is None else self.template
        if isinstance(first, pl.DataFrame):
            return dict(first.schema)
        with first.open("rb") as stream:
            return dict(pl.read_ipc_schema(stream))


def time_type() -> pl.DataType:
    return pl.Datetime("us", "UTC")


def repeated(name: str, value: object, dtype: pl.DataType, rows: int) -> pl.Series:
    """A column of one value. `pl.repeat` would run a query, which costs more than reading a short track."""
    return pl.Series(name, [value], dtype).new_from_index(0, rows)


def stored_breaks(attributes: Mapping[str, str], rows: int, path: Path) -> Mask:
    """Which rows of a saved table follow a break."""
    is_break = np.zeros(rows, bool)
    if _BREAKS in attributes:
        try:
            notes = json.loads(attributes[_BREAKS])
            if (notes["version"], notes["rows"]) != (1, rows):
                raise ValueError
            is_break[notes["breaks"]] = True
        except (ValueError, LookupError, TypeError):
            notices.warn(
                "the breaks that were saved with the tracks no longer fit their rows, and are lost", path.name
            )
    return is_break


def conformed(frame: pl.DataFrame, types: Mapping[str, pl.DataType]) -> pl.DataFrame:
    """A frame with the given columns and types; those that it lacks are missing."""

    def column(name: str, dtype: pl.DataType) -> pl.Series:
        if name not in frame:
            return repeated(name, np.nan if dtype.is_float() else None, dtype, len(frame))
        series = frame[name]
        if series.dtype == dtype:
            return series
        return (series.fill_nan(None) if series.dtype.is_float() else series).cast(dtype)

    return pl.DataFrame([column(name, dtype) for name, dtype in types.items()])


def as_series(name: str, values: Column, is_time: bool = False) -> pl.Series:
    """A column of a track as a column of a table. Times are UTC seconds since 1970."""
    if is_time:
        return pl.Series(name, np.rint(values * 1e6)).cast(pl.Int64, strict=False).cast(time_type())
    if values.dtype.kind != "U":
        return pl.Series(name, values)
    if _is_one_text(values):
        return repeated(name, str(values[0]) or None, pl.String(), len(values))
    return pl.Series(name, values).replace("", None)


def joined_series(name: str, parts: Sequence[Column], is_time: bool = False) -> pl.Series:
    """The same column of several tracks, end to end."""
    if parts[0].dtype.kind != "U":
        return as_series(name, np.concatenate(parts) if len(parts) > 1 else parts[0], is_time)
    runs = [part[:1] if _is_one_text(part) else part for part in parts]
    lengths = [
        np.full(len(run), len(part) // max(len(run), 1)) for run, part in zip(runs, parts, strict=True)
    ]
    rows = np.repeat(np.arange(sum(map(len, runs)), dtype=np.uint32), np.concatenate(lengths))
    return as_series(name, np.concatenate(runs)).gather(rows)


def _is_one_text(texts: Column) -> bool:
    return len(texts) > 0 and (texts.strides == (0,) or bool((texts == texts[0]).all()))


def as_column(series: pl.Series) -> Column:
    """The reverse of `as_series`."""
    if series.dtype == pl.String:
        texts = series.fill_null("")
        if len(texts) and (texts == texts[0]).all():
            return np.broadcast_to(np.array(texts[0]), len(texts))
        return np.asarray(texts.to_numpy(), str)
    if series.dtype == pl.Datetime:
        return np.asarray(series.dt.epoch("us").cast(pl.Float64).to_numpy() / 1e6)
    return series.cast(pl.Float64).to_numpy()
