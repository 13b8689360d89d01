"""Corrections that best explain crossover differences, by sparse least squares."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsmr

from xproc.arrays import Floats, Integers


def fit(track: Integers, basis: Floats, difference: Floats, tracks: int) -> tuple[Floats, Floats]:
    """Coefficients (tracks, terms) and residuals. `basis` is (terms, 2, n); its first term is the offset."""
    terms, _, count = basis.shape
    rows = np.broadcast_to(np.arange(count), basis.shape)
    columns = track * terms + np.arange(terms)[:, None, None]
    signed = basis * np.array([1.0, -1.0])[:, None]
    design = sparse.csr_array(
        (signed.ravel(), (rows.ravel(), columns.ravel())), shape=(count, tracks * terms)
    )
    norms = np.sqrt(design.power(2).sum(axis=0))
    scale = 1 / np.where(norms > 0, norms, np.inf)
    solution = (
        lsmr(design * scale, difference, atol=1e-13, btol=1e-13, maxiter=50 * tracks * terms)[0] * scale
    )
    coefficients = solution.reshape(tracks, terms).copy()
    cluster = connected_components(sparse.coo_array((np.ones(count), track), shape=(tracks, tracks)))[1]
    coefficients[:, 0] -= (np.bincount(cluster, coefficients[:, 0]) / np.bincount(cluster))[cluster]
    return coefficients, difference - design @ solution
