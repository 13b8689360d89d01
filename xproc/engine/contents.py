"""What any step's result holds: a table, a grid, the names of tracks, columns to take fingerprints of."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from xproc.grids.grid import Grid
from xproc.records.tally import Batch

if TYPE_CHECKING:
    from xproc.formats.table import Table


def _main_part(result: Any) -> Any:
    """As later steps see it. Types are told by name below, so that a job of grids never imports polars."""
    parts = (getattr(result, name, None) for name in ("grid", "table", "crossovers"))
    return next((part for part in parts if dataclasses.is_dataclass(part)), result)


def grid_of(result: object) -> Grid | None:
    return part if isinstance(part := _main_part(result), Grid) else None


def table_of(result: object) -> Table | None:
    """A table, crossovers as one, or the parameters of a levelling."""
    part = _main_part(result)
    if isinstance(part, Grid):
        return None
    from xproc.formats.crossover_table import crossover_table
    from xproc.formats.table import Table

    if type(part).__name__ == "Crossovers":
        return crossover_table(part)
    if hasattr(part, "parameters"):
        return Table((part.parameters,))
    return part if isinstance(part, Table) else None


def tracks_of(result: object) -> tuple[str, ...] | None:
    """The tracks that were read for a result, if it says."""
    part = _main_part(result)
    if type(part).__name__ == "Table" and part.tracks:
        return tuple(name for name, _ in part.tracks)
    names = getattr(part, "names", None)
    return None if names is None else tuple(map(str, names))


def columns_of(result: object) -> Iterator[Batch]:
    """The main table or grid under the names that its files use, and other fields as "field/column"."""
    if grid := grid_of(result):
        yield {"x": grid.nodes.x, "y": grid.nodes.y, "z": grid.values}
        for name, side in getattr(result, "sides", {}).items():
            yield {f"{name}/x": side.nodes.x, f"{name}/y": side.nodes.y, f"{name}/z": side.values}
    elif table := table_of(result):
        yield from (frame.to_dict() for frame in table.frames())
        for name, value in _fields(result):
            if type(value).__name__ == "DataFrame" and value is not table.parts[0]:
                yield {f"{name}/{column}": cells for column, cells in value.to_dict().items()}
    else:
        yield from _numbers(result, "")


def _fields(value: Any) -> Iterator[tuple[str, Any]]:
    for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
        yield field.name, getattr(value, field.name)


def _numbers(value: Any, name: str) -> Iterator[Batch]:
    """Every array, number and name in a result of another shape, by the fields that lead to it."""
    import polars as pl

    if isinstance(value, pl.DataFrame):
        yield {f"{name}/{column}": cells for column, cells in value.to_dict().items()}
    elif isinstance(value, np.ndarray | int | float | str):
        array = np.asarray(value).ravel()
        yield {name: array if array.dtype.kind in "biuf" else pl.Series(array.astype(str))}
    elif isinstance(value, tuple | list | frozenset):
        for position, item in enumerate(sorted(value) if isinstance(value, frozenset) else value):
            is_alike = type(item) is type(next(iter(value)))
            yield from _numbers(item, name if is_alike else f"{name}/{position}")
    else:
        for field, item in value.items() if isinstance(value, dict) else _fields(value):
            yield from _numbers(item, f"{name}/{field}")
