"""Akima and natural cubic splines through many small windows at once.

scipy fits one set of knots a call, and every crossover has its own.
"""

from __future__ import annotations

import numpy as np

from xproc.arrays import Floats, Integers


def spline_values(method: str, knots: Floats, values: Floats, interval: Integers) -> Floats:
    """Each row's spline at abscissa 0, which lies between its knots `interval` and `interval + 1`."""
    widths = np.diff(knots)
    secants = np.diff(values) / widths
    slopes = _akima_slopes(secants) if method == "akima" else _natural_slopes(widths, secants)
    row = np.arange(len(knots))
    offset, secant = -knots[row, interval], secants[row, interval]
    share = offset / widths[row, interval]
    first, second = slopes[row, interval], slopes[row, interval + 1]
    curve = share * (3 * secant - 2 * first - second + share * (first + second - 2 * secant))
    return np.asarray(values[row, interval] + offset * (first + curve))


def _akima_slopes(secants: Floats) -> Floats:
    """Akima (1970), J. ACM 17(4), with two secants extrapolated at each end."""
    for _ in range(2):
        secants = np.hstack(
            [2 * secants[:, :1] - secants[:, 1:2], secants, 2 * secants[:, -1:] - secants[:, -2:-1]]
        )
    change = np.abs(np.diff(secants))
    left, right, left_weight, right_weight = secants[:, 1:-2], secants[:, 2:-1], change[:, 2:], change[:, :-2]
    total = left_weight + right_weight
    is_straight = total <= 1e-9 * np.abs(secants).max(axis=1, keepdims=True)
    weighted = (left_weight * left + right_weight * right) / np.where(is_straight, 1, total)
    return np.where(is_straight, (left + right) / 2, weighted)


def _natural_slopes(widths: Floats, secants: Floats) -> Floats:
    """Slopes that make the curvature continuous, and zero at both ends, by the Thomas algorithm."""
    coupling = np.pad(1 / widths, ((0, 0), (1, 1)))
    load = 3 * np.pad(secants / widths, ((0, 0), (1, 1)))
    diagonal, slopes = 2 * (coupling[:, :-1] + coupling[:, 1:]), load[:, :-1] + load[:, 1:]
    for k in range(1, slopes.shape[1]):
        factor = coupling[:, k] / diagonal[:, k - 1]
        diagonal[:, k] -= factor * coupling[:, k]
        slopes[:, k] -= factor * slopes[:, k - 1]
    slopes[:, -1] /= diagonal[:, -1]
    for k in range(slopes.shape[1] - 2, -1, -1):
        slopes[:, k] = (slopes[:, k] - coupling[:, k + 1] * slopes[:, k + 1]) / diagonal[:, k]
    return slopes
