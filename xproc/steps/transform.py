"""`transform`: operations on a grid in the wavenumber domain."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from xproc import notices
from xproc.errors import XprocError
from xproc.grids.chain import BlowUpError, transformed
from xproc.grids.fourier import Fourier
from xproc.grids.grid import Grid, Nodes, Singles
from xproc.job.operations import Operation, Subtract
from xproc.job.steps.transform import Transform
from xproc.libraries import fft
from xproc.records.tally import Batch
from xproc.steps.context import Context, Output, Result, grid_columns
from xproc.steps.fourier_setup import Ruler, fourier_for, without_gaps
from xproc.steps.grid_operations import Recipe
from xproc.steps.grid_pairs import difference
from xproc.steps.grid_results import grid_metrics, grid_output

_SPECTRUM_PARTS = {"real": np.real, "imaginary": np.imag, "magnitude": np.abs, "phase": np.angle}


@dataclass(frozen=True)
class Transformed(Result[Grid]):
    sides: Mapping[str, Grid]
    """The tapered grid and the parts of its spectrum that were asked for, by the end of their `save_` key."""

    def columns(self) -> Iterator[Batch]:
        yield from super().columns()
        yield from (grid_columns(side, f"{name}/") for name, side in self.sides.items())


def run(step: Transform, context: Context) -> Transformed:
    grid = given = context.value(step.grid)
    ruler = Ruler.of(grid.nodes, step)
    metrics: dict[str, float] = {}
    runs = [list(run) for _, run in groupby(step.operations, lambda o: isinstance(o, Subtract))]
    for operations in runs or [[]]:
        if subtracted := [o.grid for o in operations if isinstance(o, Subtract)]:
            for name in subtracted:
                grid = difference(grid, context.value(name), name)
        else:
            grid, figures = _through_transform(grid, operations, step, ruler, context.workers)
            metrics |= figures
    sides = dict(_sides(step, given, ruler, context.workers))
    return Transformed(grid, grid_metrics(grid, context.workers) | metrics, sides, units={"z": grid.unit})


def _through_transform(
    grid: Grid, operations: Sequence[Operation], step: Transform, ruler: Ruler, workers: int
) -> tuple[Grid, dict[str, float]]:
    """The grid after operations in the wavenumber domain, and their metrics."""
    with notices.collecting() as distortions:
        fourier = fourier_for(ruler, step, workers)
    rows, columns = fourier.padding.shape
    metrics: dict[str, float] = {"transform_columns": columns, "transform_rows": rows}
    is_unaltered = step.restore_trend and not step.taper_percent and step.gaps == "fill"
    if not operations and is_unaltered and not _wanted_sides(step):
        return grid, metrics
    notices.relay(distortions)
    recipe = Recipe.of(operations, grid, ruler)
    whole, gaps = without_gaps(grid, step.grid, step)
    is_gap = np.isnan(grid.values) if gaps else None
    try:
        values = transformed(
            whole, is_gap, recipe.stages, fourier, step.restore_trend, step.max_amplification
        )
    except BlowUpError as blown:
        raise _blow_up(blown, ruler, fourier) from None
    values = _on_globe(values, grid.nodes)
    if gaps:
        values[is_gap] = np.nan
    return replace(grid, values=values, name=recipe.name, unit=recipe.unit), metrics | recipe.metrics


def outputs(step: Transform, result: Transformed) -> Iterator[Output]:
    output = partial(grid_output, compression=step.compression)
    yield from (output(name, result.value) for name in step.save)
    yield from (output(getattr(step, f"save_{side}"), grid) for side, grid in result.sides.items())


def _on_globe(values: Singles, nodes: Nodes) -> Singles:
    """On a global grid a pole is one place, and so are the columns at 0 and 360 degrees."""
    for row, latitude in ((0, nodes.south), (-1, nodes.north)):
        if nodes.period and not nodes.pixel and abs(latitude) == 90:
            values[row] = values[row].mean(dtype=np.float64)
    return nodes.repeated(values)


def _blow_up(blown: BlowUpError, ruler: Ruler, fourier: Fourier) -> XprocError:
    # At three depths the exact gain is 8, of which the regularised form gives half.
    cutoff = ruler.written(max(3 * blown.depth, 4 * max(fourier.dx, fourier.dy)))
    gain = f"{blown.amplification:.3g}" if blown.amplification < 1e30 else "more than 1e30"
    return XprocError(
        f"the downward continuation blows up: it multiplies the RMS by {gain}",
        fix=f"Regularise it by adding cutoff = {cutoff} to the operation, or continue less far.",
    )


def _wanted_sides(step: Transform) -> list[str]:
    return [side for side in ("tapered", *_SPECTRUM_PARTS) if getattr(step, f"save_{side}")]


def _sides(step: Transform, grid: Grid, ruler: Ruler, workers: int) -> Iterator[tuple[str, Grid]]:
    if not (wanted := _wanted_sides(step)):
        return
    with notices.collecting():  # The transform itself has given the warnings.
        fourier = fourier_for(ruler, step, workers)
        tapered = fourier.tapered(without_gaps(grid, step.grid, step)[0])
    if step.save_tapered:
        yield "tapered", replace(grid, values=tapered.astype(np.float32), nodes=_grown(grid.nodes, fourier))
    if parts := [side for side in wanted if side in _SPECTRUM_PARTS]:
        # From the north row down, as GMT has it, so that phases refer to the north-west node.
        spectrum = fft.fftshift(fft.fft2(tapered[::-1], norm="forward"))[::-1]
        for part in parts:
            values: Singles = _SPECTRUM_PARTS[part](spectrum).astype(np.float32)  # type: ignore[operator]
            name = f"spectrum of {grid.name}: {part}"
            title = f"x and y are wavenumbers in radians per {ruler.unit or 'unit of length'}"
            unit = "radian" if part == "phase" else grid.unit
            yield part, Grid(values, _wavenumber_nodes(fourier), name, unit, title)


def _grown(nodes: Nodes, fourier: Fourier) -> Nodes:
    (rows, columns), (up, across) = fourier.padding.shape, fourier.padding.inner
    return replace(
        nodes,
        west=nodes.west - across.start * nodes.dx,
        east=nodes.east + (columns - across.start - nodes.columns) * nodes.dx,
        south=nodes.south - up.start * nodes.dy,
        north=nodes.north + (rows - up.stop) * nodes.dy,
        columns=columns,
        rows=rows,
    )


def _wavenumber_nodes(fourier: Fourier) -> Nodes:
    (rows, columns), (east, north) = fourier.padding.shape, fourier.wavenumber_steps
    west, south = -(columns // 2), 1 - math.ceil(rows / 2)
    return Nodes(
        west * east, (west + columns - 1) * east, south * north, (south + rows - 1) * north, columns, rows
    )
