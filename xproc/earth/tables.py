"""The reference figures that ship with xproc, and how they are made from their sources.

    python -m xproc.earth.tables igrf12coeffs.txt igrf13coeffs.txt igrf14coeffs.txt carter.d

The first three are IAGA's tables of coefficients. carter.d, in GMT's share/mgg folder, holds the figures of
D. J. T. Carter (1980), Echo-Sounding Correction Tables, UK Hydrographic Department.
"""

from __future__ import annotations

import sys
from functools import cache
from pathlib import Path
from typing import Any

from xproc.libraries import np

LAYOUT_VERSION = 1
_FOLDER = Path(__file__).parent / "data"


@cache
def reference_table(name: str) -> dict[str, np.ndarray]:
    """The arrays of "igrf12", "igrf13", "igrf14" or "carter"."""
    with np.load(_FOLDER / f"{name}.npz") as arrays:
        return dict(arrays)


def igrf_arrays(source: Path) -> dict[str, Any]:
    """`epochs` in years, and `gauss[epoch, g or h, degree, order]` in hundredths of a nT."""
    _, heading, *rows = (line.split() for line in source.read_text().splitlines() if not line.startswith("#"))
    epochs = np.array([*heading[3:-1], float(heading[-2]) + 5], float)
    gauss = np.zeros((len(epochs), 2, 14, 14), np.int32)
    for kind, degree, order, *values, yearly_change in rows:
        series = np.array([*values, float(values[-1]) + 5 * float(yearly_change)], float)
        gauss[:, "gh".index(kind), int(degree), int(order)] = np.rint(series * 100)
    return {"epochs": epochs, "gauss": gauss}


def carter_arrays(source: Path) -> dict[str, Any]:
    """`areas[lat + 90, lon]` from 0, and `depths[area]` in metres for nominal 0, 100, ... m, then -1."""
    numbers = [int(line) for line in source.read_text().splitlines() if line.strip().isdigit()]
    depths, rest = numbers[1 : numbers[0] + 1], numbers[numbers[0] + 1 :]
    starts, areas = np.array(rest[1 : rest[0] + 1]) - 1, np.array(rest[rest[0] + 2 :]) - 1
    table = np.full((len(starts) - 1, np.diff(starts).max() + 1), -1, np.int16)
    for row, start, end in zip(table, starts, starts[1:], strict=False):
        row[: end - start] = depths[start:end]
    return {"areas": areas.reshape(180, 360).astype(np.uint8), "depths": table}


if __name__ == "__main__":
    for source in map(Path, sys.argv[1:]):
        name = source.stem.removesuffix("coeffs")
        arrays = carter_arrays(source) if name == "carter" else igrf_arrays(source)
        np.savez_compressed(_FOLDER / f"{name}.npz", version=LAYOUT_VERSION, **arrays)
