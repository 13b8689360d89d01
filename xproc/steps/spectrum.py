"""`spectrum`: the power of a grid by wavelength, or the cross-spectrum of two grids."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from xproc.errors import XprocError
from xproc.formats.table import Table
from xproc.grids.grid import Nodes
from xproc.grids.spectra import binned, estimates
from xproc.job.steps.spectrum import Spectrum
from xproc.libraries import pl
from xproc.steps.context import Context, Output, Result, table_outputs
from xproc.steps.fourier_setup import Ruler, fourier_for, without_gaps
from xproc.steps.grid_operations import Recipe
from xproc.steps.grid_pairs import same_nodes


def run(step: Spectrum, context: Context) -> Result[Table]:
    names = [step.grid, step.against] if step.against else [step.grid]
    grids = [context.value(name) for name in names]
    require_same_nodes(step, grids[0].nodes, grids[-1].nodes)
    ruler = Ruler.of(grids[0].nodes, step)
    fourier, recipe = fourier_for(ruler, step, context.workers), Recipe.of(step.operations, grids[0], ruler)
    wholes = [without_gaps(grid, name, step) for grid, name in zip(grids, names, strict=True)]
    first, *second = (fourier.forward(values, precise=True) for values, _ in wholes)
    bins = binned(first, second[0] if second else None, step.along, recipe.stages[0].operators)
    columns = estimates(bins, step.power == "normalised")
    axis = bins.frequency if step.by == "frequency" else 1 / bins.frequency
    stated = _units(columns, recipe.unit, grids[-1].unit)
    if ruler.unit:
        stated[step.by] = f"1/{ruler.unit}" if step.by == "frequency" else ruler.unit
    metrics = {
        "bins": len(axis),
        "gaps": sum(gaps for _, gaps in wholes),
        "total_power": bins.total,
        "peak_wavelength": float(1 / bins.frequency[np.argmax(next(iter(columns.values())))]),
    }
    units = _units(["power"], recipe.unit, "") | {"wavelength": ruler.unit}
    return Result(Table((pl.DataFrame({step.by: axis} | columns),), stated), metrics, units=units)


def outputs(step: Spectrum, result: Result[Table]) -> Iterator[Output]:
    return table_outputs(step.save, result.value)


def require_same_nodes(step: Spectrum, one: Nodes, two: Nodes) -> None:
    if same_nodes(one, two):
        return
    raise XprocError(
        f'the grids are not on the same nodes: "{step.grid}" has {_layout(one)}, '
        f'and "{step.against}" has {_layout(two)}',
        fix="Make both with the same region, spacing, registration and reference system.",
    )


def _layout(nodes: Nodes) -> str:
    unit = "degrees" if nodes.geographic else nodes.unit or "in an unknown unit"
    first, last = (f"({nodes.x[end]:.10g}, {nodes.y[end]:.10g})" for end in (0, -1))
    return f"{nodes.columns} by {nodes.rows} from {first} to {last} {unit}"


def _units(columns: Iterable[str], first: str, second: str) -> dict[str, str]:
    one, two = (unit if unit.isalnum() or not unit else f"({unit})" for unit in (first, second))
    ratio = f"{two}/{one}" if one and two else ""
    known = dict.fromkeys(("power", "power_1"), one and f"{one}^2")
    known |= dict.fromkeys(("power_2", "coherent_power", "noise_power"), two and f"{two}^2")
    known |= {"phase": "radian", "admittance": ratio, "gain": ratio}
    return {name: unit for name in columns if (unit := known.get(name.removesuffix("_error")))}
