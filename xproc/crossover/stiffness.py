"""Choosing a spline's knot spacing and damping by cross-validation within the differences to be fitted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

import numpy as np

from xproc.arrays import Floats
from xproc.crossover.design import Design
from xproc.crossover.differences import Differences
from xproc.crossover.least_squares import LeastSquares
from xproc.crossover.reweighting import huber_loss

TRIAL_PRECISION = 1e-7
_FOLDS = 5
_ENOUGH_HELD_OUT = 5000
_RUNGS = range(-3, 16)
_FIRST_RUNG = 1


@dataclass(frozen=True)
class Stiffness:
    spacing: float = 1.0
    damping: float = 0.0


class Ladder:
    """Splines from limp to stiff, each rung smoothing over twice the length of the one below.

    With passes a mean `gap` apart, a spline smooths over the length L = damping * sqrt(spacing * gap).
    Rung 0 has L = gap. Unless it is given, the spacing is L / 2: closer knots would change little.
    """

    def __init__(
        self, data: Differences, damping: float, spacing: float | None, knot_damping: float | None
    ) -> None:
        self._data, self._damping, self._spacing, self._knot_damping = data, damping, spacing, knot_damping
        self._gap = _mean_gap(data)
        self.rung = _FIRST_RUNG

    def stiffness(self, rung: int) -> Stiffness:
        length = self._gap * 2.0**rung
        spacing = self._spacing or length / 2
        return Stiffness(spacing, self._knot_damping or length / float(np.sqrt(spacing * self._gap)))

    def climb(self, weight: Floats, spread: float) -> tuple[Stiffness, Floats]:
        """Move to the rung that best predicts held-out differences; give it, and their weighted residuals.

        The loss is Huber's for noise of this `spread`, or the mean square if that is infinite.
        """
        if len(self._data) < _FOLDS:
            return self.stiffness(self.rung), np.empty(0)
        held_out = cache(lambda stiffness: self._held_out(stiffness, weight))

        def loss(rung: int) -> float:
            if rung not in _RUNGS:
                return np.inf
            residuals = held_out(self.stiffness(rung))
            return huber_loss(residuals / spread) if np.isfinite(spread) else float(np.mean(residuals**2))

        while loss(best := min(self.rung + 1, self.rung - 1, key=loss)) < loss(self.rung) * (1 - 1e-3):
            self.rung = best
        return self.stiffness(self.rung), held_out(self.stiffness(self.rung))

    def _held_out(self, stiffness: Stiffness, weight: Floats) -> Floats:
        data, parts = self._data, []
        for fold in islice(data.folds(_FOLDS), 1 + _ENOUGH_HELD_OUT * _FOLDS // len(data)):
            design = Design(replace(data, weight=weight).take(~fold), stiffness.spacing)
            problem = LeastSquares(design, weight[~fold], self._damping, stiffness.damping)
            solution = design.solution(problem.unknowns(TRIAL_PRECISION))
            parts.append(solution.residuals(data.take(fold)) * np.sqrt(data.weight[fold]))
        return np.concatenate(parts)


def _mean_gap(data: Differences) -> float:
    """The mean distance between neighbouring passes on a track."""
    assert data.along is not None
    first, last = np.full(data.tracks, np.inf), np.full(data.tracks, -np.inf)
    np.minimum.at(first, data.track.ravel(), data.along.ravel())
    np.maximum.at(last, data.track.ravel(), data.along.ravel())
    crossed = data.passes > 0
    # Rounded, so that knots do not move with the order of the sum.
    return float(f"{np.sum((last - first)[crossed]) / max(np.sum(data.passes[crossed] - 1), 1):.3g}") or 1.0
