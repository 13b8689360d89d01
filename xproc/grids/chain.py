"""A list of operations on a grid without gaps: linear operators, and edge maps between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xproc import notices
from xproc.errors import XprocError
from xproc.grids.fourier import Fourier, Transformed
from xproc.grids.grid import Singles
from xproc.grids.operators import Continuation, DownwardDerivative, HorizontalDerivative, Operator, combined
from xproc.grids.threads import in_strips


@dataclass(frozen=True)
class Stage:
    """Operators that share one transform, and maybe an edge map of their result."""

    operators: tuple[Operator, ...]
    edge_map: str = ""
    """"tilt", "total-gradient", "horizontal-gradient" or nothing."""


class BlowUpError(Exception):
    """A downward continuation by `depth` gives mostly noise."""

    def __init__(self, depth: float, amplification: float) -> None:
        self.depth, self.amplification = depth, amplification


def transformed(
    values: Singles, stages: Sequence[Stage], fourier: Fourier, restore_trend: bool, max_amplification: float
) -> Singles:
    """The grid after each stage in turn."""
    for stage in stages:
        waves = fourier.forward(values)
        # Heights add up, and their sum can be harmless where one of them alone would overflow.
        height = sum(o.height for o in stage.operators if isinstance(o, Continuation))
        operators = [o for o in stage.operators if not isinstance(o, Continuation)]
        if height < 0:
            _require_stable(waves, operators, -height, max_amplification)
        if height:
            operators.append(Continuation(height))
        if stage.edge_map:
            values = _edge_map(stage.edge_map, waves, operators, restore_trend)
        else:
            values = waves.inverse(operators, restore_trend)
        if not (np.isfinite(values.min()) and np.isfinite(values.max())):
            raise XprocError(
                "the operations give values too large to store",
                fix="Check their lengths and units; for a downward continuation, give a longer `cutoff`.",
            )
    return values


def _edge_map(kind: str, waves: Transformed, operators: list[Operator], restore_trend: bool) -> Singles:
    def derivative(source: Transformed, operator: Operator) -> Singles:
        return source.inverse([*operators, operator], restore_trend)

    horizontal = derivative(waves.copy(), HorizontalDerivative(90))
    if kind == "horizontal-gradient":
        return np.hypot(horizontal, derivative(waves, HorizontalDerivative(0)), out=horizontal)
    np.hypot(horizontal, derivative(waves.copy(), HorizontalDerivative(0)), out=horizontal)
    down = derivative(waves, DownwardDerivative())
    if kind == "total-gradient":
        return np.hypot(horizontal, down, out=down)
    return np.degrees(np.arctan2(down, horizontal, out=down), out=down)


def _require_stable(waves: Transformed, others: list[Operator], depth: float, most: float) -> None:
    """Compare the power with and without the continuation, and see whether it lies in the shortest waves."""
    fourier = waves.fourier

    def powers(columns: slice) -> tuple[float, float, float]:
        k = fourier.waves(columns)
        before = np.abs(waves.coefficients[:, columns] * combined(others, k)) ** 2 * waves.multiplicity(
            columns
        )
        after = before * Continuation(-depth).response(k) ** 2
        is_short = np.hypot(k.east * fourier.dx, k.north * fourier.dy) > np.pi / 2
        return before.sum(), after.sum(), after[is_short].sum()

    rows, columns = waves.coefficients.shape
    before, after, short = np.sum(in_strips(powers, columns, rows, fourier.workers), axis=0)
    if after > most**2 * before:
        if short >= after / 2 or after > 1000**2 * before:
            raise BlowUpError(depth, math.sqrt(after / before))
        notices.warn(
            f"the downward continuation multiplies the RMS by {math.sqrt(after / before):.3g}; "
            "look for ringing in the result"
        )
