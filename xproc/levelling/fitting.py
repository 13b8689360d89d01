"""A whole levelling: weights, outliers and the spline's stiffness, all from its own differences."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xproc.arrays import Floats, Mask
from xproc.levelling import reweighting
from xproc.levelling.design import Design, Solution
from xproc.levelling.differences import Differences, rms
from xproc.levelling.least_squares import LeastSquares
from xproc.levelling.stiffness import TRIAL_PRECISION, Ladder, Stiffness

_FULL_PRECISION = 1e-10
_MOST_REWEIGHTINGS = 15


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
    is_outlier: Mask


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
    stiffness, weight, spread = Stiffness(), data.weight, np.inf
    if data.along is not None:
        ladder = Ladder(data, method.damping, method.knot_spacing, method.knot_damping)
        if method.robust:
            weight, spread = _robust_spline(data, method, ladder)
        else:
            ladder.climb(weight, spread)
        stiffness = ladder.stiffness
    elif method.robust:
        weight, spread = _reweighted(Design(data), weight, method, stiffness)
    return _final(Design(data, stiffness.spacing), weight, method, stiffness, spread)


def _robust_spline(data: Differences, method: Method, ladder: Ladder) -> tuple[Floats, float]:
    """Robust weights and their spread, found in turns with the stiffness, which is left on the ladder."""
    # Outliers would spoil the choice of stiffness, and a limp spline would hide them: so start stiff.
    weight, spread = _reweighted(
        Design(data, ladder.stiffness.spacing), data.weight, method, ladder.stiffness
    )
    for turn in range(2 if ladder.can_validate else 0):
        if not ladder.climb(weight, spread) and turn:
            break
        stiffness, design = ladder.stiffness, Design(data, ladder.stiffness.spacing)
        # Held-out residuals overstate the noise by the factor by which the spline's own understate it. Their
        # mean suits isolated blunders; the larger suits tracks that truly wander. Prediction decides.
        lenient = reweighting.spread(ladder.held_out(stiffness, weight))
        strict = float(np.sqrt(lenient * reweighting.spread(_misfit(design, weight, method, stiffness))))
        trials = [_reweighted(design, weight, method, stiffness, known) for known in (strict, lenient)]
        weight, spread = min(trials, key=lambda trial: np.abs(ladder.held_out(stiffness, trial[0])).mean())
    return weight, spread


def _final(design: Design, weight: Floats, method: Method, stiffness: Stiffness, spread: float) -> Fit:
    problem = LeastSquares(design, weight, method.damping, stiffness.damping)
    solution = design.solution(problem.unknowns(_FULL_PRECISION))
    residuals = solution.residuals(design.data)
    is_outlier = np.abs(residuals) * np.sqrt(design.data.weight) > reweighting.OUTLIER * spread
    return Fit(problem, solution, stiffness, weight, residuals, is_outlier)


def _reweighted(
    design: Design, weight: Floats, method: Method, stiffness: Stiffness, known_spread: float | None = None
) -> tuple[Floats, float]:
    """Robust weights by iteratively reweighted least squares, and the spread that they are measured in."""
    spread = least_spread = max(1e-6 * rms(design.data.value), 1e-100)
    residuals = _misfit(design, weight, method, stiffness)
    # Huber's fit is unique, which makes it a sound start for weights that reject.
    for weights_for in (reweighting.huber_weights, reweighting.rejecting_weights):
        for _ in range(_MOST_REWEIGHTINGS):
            spread = max(known_spread or reweighting.spread(residuals, design.term_count), least_spread)
            weight = design.data.weight * weights_for(residuals / spread)
            earlier, residuals = residuals, _misfit(design, weight, method, stiffness)
            if rms(residuals - earlier) < 1e-2 * spread:
                break
    return weight, spread


def _misfit(design: Design, weight: Floats, method: Method, stiffness: Stiffness) -> Floats:
    """The residuals of a trial fit, scaled so that all have the same expected size."""
    unknowns = LeastSquares(design, weight, method.damping, stiffness.damping).unknowns(TRIAL_PRECISION)
    return np.asarray((design.data.value - design.matrix @ unknowns) * np.sqrt(design.data.weight))
