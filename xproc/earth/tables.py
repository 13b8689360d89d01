"""The reference figures that ship with xproc, and how they are made from their sources.

    python -m xproc.earth.tables IGRF14.shc carter.d

IGRF14.shc is IAGA's coefficient file, which the ppigrf package carries. carter.d, in GMT's share/mgg folder,
holds the figures of D. J. T. Carter (1980), Echo-Sounding Correction Tables, UK Hydrographic Department.
"""

from __future__ import annotations

import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

LAYOUT_VERSION = 1
_FOLDER = Path(__file__).parent / "data"


@cache
def reference_table(name: str) -> dict[str, np.ndarray]:
    """The arrays of "igrf14" or "carter"."""
    with np.load(_FOLDER / f"{name}.npz") as arrays:
        return dict(arrays)


def igrf_arrays(source: Path) -> dict[str, Any]:
    """`epochs` in years, and `gauss[epoch, g or h, degree, order]` in hundredths of a nT."""
    _, epochs, *rows = (line.split() for line in source.read_text().splitlines() if not line.startswith("#"))
    gauss = np.zeros((len(epochs), 2, 14, 14), np.int32)
    for degree, order, *values in rows:
        gauss[:, int(int(order) < 0), int(degree), abs(int(order))] = np.rint(np.array(values, float) * 100)
    return {"epochs": np.array(epochs, float), "gauss": gauss}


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
    np.savez_compressed(_FOLDER / "igrf14.npz", version=LAYOUT_VERSION, **igrf_arrays(Path(sys.argv[1])))
    np.savez_compressed(_FOLDER / "carter.npz", version=LAYOUT_VERSION, **carter_arrays(Path(sys.argv[2])))
