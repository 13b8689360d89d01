"""A whole levelling: weights, outliers and the spline's stiffness, all from its own differences."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xproc.arrays import Floats
from xproc.crossover import reweighting
from xproc.crossover.design import Design, Solution
from xproc.crossover.differences import Differences, rms
from xproc.crossover.least_squares import LeastSquares
from xproc.crossover.stiffness import TRIAL_PRECISION, Ladder, Stiffness

_FULL_PRECISION = 1e-11
_MOST_REWEIGHTINGS = 25


@dataclass(frozen=True)
class Method:
    """How to fit. A knot spacing or knot damping of None is chosen from the data."""

    robust: bool = False
    damping: float = 0.0
    knot_spacing: float | None = None
    knot_damping: float | None = None


@dataclass(frozen=True)
class Fit:
    """A levelling, and the choices that led to it."""

    problem: LeastSquares
    solution: Solution
    stiffness: Stiffness
    weight: Floats
    """Of each difference, robust weights included. Before those, the mean is 1."""
    residuals: Floats
    is_outlier: np.ndarray


def fit(data: Differences, method: Method) -> Fit:
    """Level the differences."""
    if not len(data):
        return _final(Design(data), data.weight, method, Stiffness(), np.inf)
    data = replace(data, weight=data.weight / data.weight.mean())
    if data.steepness is not None:
        plain = replace(data, steepness=None)
        residuals = fit(plain, method).residuals * np.sqrt(data.weight)
        slope_weights = reweighting.slope_weights(residuals, data.steepness)
        return fit(replace(plain, weight=data.weight * slope_weights), method)
    ladder = (
        None if data.along is None else Ladder(data, method.damping, method.knot_spacing, method.knot_damping)
    )
    stiffness = ladder.stiffness(ladder.rung) if ladder else Stiffness()
    weight, spread = data.weight, np.inf
    if method.robust:
        # Outliers would spoil the choice of stiffness, and a limp spline would hide them: so start stiff.
        weight, spread = _reweighted(Design(data, stiffness.spacing), weight, method, stiffness)
    for _ in range((2 if method.robust else 1) if ladder else 0):
        assert ladder is not None
        stiffness, held_out = ladder.climb(weight, spread)
        if method.robust:
            known = reweighting.spread(held_out) if len(held_out) else None
            weight, spread = _reweighted(Design(data, stiffness.spacing), weight, method, stiffness, known)
    return _final(Design(data, stiffness.spacing), weight, method, stiffness, spread)


def _final(design: Design, weight: Floats, method: Method, stiffness: Stiffness, spread: float) -> Fit:
    problem = LeastSquares(design, weight, method.damping, stiffness.damping)
    solution = design.solution(problem.unknowns(_FULL_PRECISION))
    residuals = solution.residuals(design.data)
    is_outlier = np.abs(residuals) * np.sqrt(design.data.weight) > reweighting.OUTLIER * spread
    return Fit(problem, solution, stiffness, weight, residuals, is_outlier)


def _reweighted(
    design: Design, weight: Floats, method: Method, stiffness: Stiffness, held_out_spread: float | None = None
) -> tuple[Floats, float]:
    """Robust weights by iteratively reweighted least squares, and the spread that they are measured in."""
    data = design.data
    least_spread = max(1e-6 * rms(data.value), 1e-100)

    def misfit(weight: Floats) -> Floats:
        unknowns = LeastSquares(design, weight, method.damping, stiffness.damping).unknowns(TRIAL_PRECISION)
        return np.asarray((data.value - design.matrix @ unknowns) * np.sqrt(data.weight))

    residuals, spread = misfit(weight), least_spread
    # A spline's own residuals understate the noise by the factor by which those held out overstate it.
    known_spread = held_out_spread and float(np.sqrt(held_out_spread * reweighting.spread(residuals)))
    # Huber's fit is unique, which makes it a sound start for weights that reject.
    for weights_for in (reweighting.huber_weights, reweighting.rejecting_weights):
        for _ in range(_MOST_REWEIGHTINGS):
            spread = max(known_spread or reweighting.spread(residuals, design.term_count), least_spread)
            weight = data.weight * weights_for(residuals / spread)
            earlier, residuals = residuals, misfit(weight)
            if rms(residuals - earlier) < 5e-3 * spread:
                break
    return weight, spread
