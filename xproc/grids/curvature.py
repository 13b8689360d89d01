"""Minimum curvature with tension (Briggs, 1974; Smith and Wessel, 1990)."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from xproc import notices
from xproc.arrays import Floats, Integers
from xproc.grids.blocks import Blocks
from xproc.grids.energy import Energy
from xproc.grids.grid import Nodes
from xproc.grids.multigrid import multigrid
from xproc.grids.trend import plane_through

_TOLERANCE = 1e-7
_RESTART, _MOST_RESTARTS = 30, 20


def surface(blocks: Blocks, nodes: Nodes, tension: float) -> Floats:
    """The surface through each block's value at the block's own position, which is mostly off its node."""
    wraps = nodes.circles_globe
    rows, columns = shape = nodes.rows, nodes.columns - (wraps and not nodes.pixel)
    row, column = np.divmod(blocks.node, nodes.columns)
    x, y = column + blocks.east, row + blocks.north
    plane = plane_through(x * (not wraps), y, blocks.value)  # Tension would otherwise flatten it.
    residual = blocks.value - (plane.level + plane.east * x + plane.north * y)
    through = _interpolation(
        _stencil(row, blocks.north, rows), _stencil(column, blocks.east, columns, wraps), shape
    )
    energy = Energy(shape, nodes.aspect, tension, wraps)
    values = _solved(energy, row * columns + column, through, residual)
    values += plane.at(np.arange(float(columns)), np.arange(float(rows)))
    return values if columns == nodes.columns else np.hstack([values, values[:, :1]])


def _stencil(node: Integers, offset: Floats, count: int, wraps: bool = False) -> tuple[Integers, Floats]:
    """The three nodes, and their weights, of the parabola that gives a value near each node."""
    if count == 2:
        return np.broadcast_to([0, 1], (len(node), 2)), np.stack([1 - node - offset, node + offset], axis=1)
    middle = node if wraps else np.clip(node, 1, count - 2)
    t = offset + (node - middle)
    neighbours = middle[:, None] + np.arange(-1, 2)
    return neighbours % count if wraps else neighbours, np.stack(
        [t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2], axis=1
    )


def _interpolation(
    along_y: tuple[Integers, Floats], along_x: tuple[Integers, Floats], shape: tuple[int, int]
) -> Any:
    """The matrix that takes the nodes' values to the blocks' positions."""
    (rows, row_weights), (columns, column_weights) = along_y, along_x
    weights = row_weights[:, :, None] * column_weights[:, None, :]
    indices = (rows * shape[1]).astype(np.int32)[:, :, None] + columns.astype(np.int32)[:, None, :]
    starts = np.arange(
        0, weights.size + 1, weights[0].size, dtype=np.int32 if weights.size < 2**31 else np.int64
    )
    return sparse.csr_array((weights.ravel(), indices.ravel(), starts), (len(rows), shape[0] * shape[1]))


def _solved(energy: Energy, held: Integers, through: Any, data: Floats) -> Floats:
    """Nodes in `held` obey `through` z = data; the rest obey the energy's equations."""
    size = energy.shape[0] * energy.shape[1]
    is_free = np.ones(size, bool)
    is_free[held] = False
    free = np.flatnonzero(is_free)
    equations = energy.equations(free) if len(free) else sparse.csr_array((0, size))
    relax = multigrid(equations[:, free], is_free.reshape(energy.shape), energy.aspect)

    def correction(at_held: Floats, at_free: Floats | float) -> Floats:
        """Roughly the change of the surface that removes these misfits, so GMRES weighs errors in z."""
        change = np.zeros(size)
        change[held] = at_held
        change[free] = relax(at_free - equations @ change)
        return change

    def system(z: Floats) -> Floats:
        return correction(through @ z, equations @ z)

    values, failed = gmres(
        LinearOperator((size, size), system, dtype=np.float64),
        correction(data, 0.0),
        rtol=_TOLERANCE,
        restart=_RESTART,
        maxiter=_MOST_RESTARTS,
    )
    if failed:
        notices.warn("the minimum-curvature surface has not fully converged; more tension would help")
    return np.asarray(values.reshape(energy.shape))
