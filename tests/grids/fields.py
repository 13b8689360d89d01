"""Fields with closed forms, and short ways to put them through a job."""

import numpy as np
import pytest

from xproc.formats.grid_input import read_grid
from xproc.formats.grid_output import write_grid
from xproc.grids.grid import Grid, Nodes

SQUARE = Nodes(0, 6300, 0, 6300, 64, 64, unit="m")
WIDE = Nodes(-10000, 10000, -10000, 10000, 201, 201, unit="m")
K = 2 * np.pi / 1600
"""The wavenumber of four waves across SQUARE."""
PERIODIC = 'padding = "none"\ndetrend = "none"'


def sampled(function, nodes=SQUARE):
    return function(nodes.x[None, :], nodes.y[:, None]) + np.zeros(nodes.shape)


def wave_x(x, y):
    return np.sin(K * x)


def wave_y(x, y):
    return np.sin(K * y)


def point_mass(x, y, depth=1000):
    return 1e6 * depth / (x**2 + y**2 + depth**2) ** 1.5


def dipole(x, y, field, magnetisation, depth=1000):
    """The total-field anomaly; directions are (inclination, declination)."""
    f, m = (
        np.array([np.cos(i) * np.sin(d), np.cos(i) * np.cos(d), np.sin(i)])
        for i, d in np.radians([field, magnetisation])
    )
    squared = x**2 + y**2 + depth**2
    along_f, along_m = (v[0] * x + v[1] * y - v[2] * depth for v in (f, m))
    return 1e11 * (3 * along_f * along_m / squared - f @ m) / squared**1.5


def save(project, function, nodes=SQUARE, name="in.nc", unit="mGal"):
    values = sampled(function, nodes) if callable(function) else function
    write_grid(Grid(values.astype(np.float32), nodes, "faa", unit), 0, project.folder / name, {})
    return project.folder / name


def transform_job(operations, keys="", file="in.nc", declared=""):
    return (
        f'[grids.in]\nfile = "{file}"\n{declared}\n'
        f'[steps.out]\ndo = "transform"\ngrid = "in"\noperations = [{operations}]\nsave = "out.nc"\n{keys}\n'
    )


def transform(project, *arguments, **options):
    project.run(transform_job(*arguments, **options))
    return read_grid(project.output / "out.nc")


def spectrum_job(keys, files=("in.nc",), declared="", save="out.csv"):
    grids = "".join(f'[grids.g{n}]\nfile = "{file}"\n{declared}\n' for n, file in enumerate(files))
    against = 'against = "g1"\n' if len(files) > 1 else ""
    return f'{grids}[steps.out]\ndo = "spectrum"\ngrid = "g0"\n{against}save = "{save}"\n{keys}\n'


def spectrum(project, *arguments, **options):
    project.run(spectrum_job(*arguments, **options))
    return project.table("out.csv")


def assert_close(actual, expected, share=1e-5):
    """Equal to within a share of the expected peak."""
    assert actual.shape == expected.shape
    assert np.abs(actual - expected).max() / np.abs(expected).max() == pytest.approx(0, abs=share)
