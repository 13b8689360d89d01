"""`spectrum` against closed forms and the scatter of white noise."""

from dataclasses import replace

import numpy as np
import pytest

from tests.grids.fields import PERIODIC, SQUARE, K, save, spectrum, spectrum_job, wave_x, wave_y
from xproc.grids.fourier import Fourier
from xproc.grids.padding import Padding
from xproc.grids.spectra import binned, estimates

PAIR = ("in.nc", "other.nc")


@pytest.mark.parametrize(("along", "power"), [("radial", 0.5), ("y", 0.5), ("x", 0)])
def test_a_unit_sine_has_half_a_unit_of_power(project, along, power):
    """GMT puts a wave that does not vary in x into the first x bin."""
    save(project, wave_y)
    table = spectrum(project, f'{PERIODIC}\nalong = "{along}"\nby = "wavelength"')
    assert table.columns == ["wavelength", "power", "power_error"]
    assert table["wavelength"].to_numpy() == pytest.approx(6400 / np.arange(1, 33))
    assert table["power"].to_numpy() == pytest.approx(power * (np.arange(1, 33) == 4), abs=1e-7)


@pytest.mark.parametrize("along", ["x", "y"])
def test_a_shifted_wave_has_a_phase_and_a_gain(project, along):
    """GMT gives phase 0, gain 0 and coherency 0.5."""
    save(project, wave_x if along == "x" else wave_y)
    save(project, lambda x, y: 2 * np.sin(K * ((x if along == "x" else y) - 200)), name="other.nc")
    table = spectrum(project, f'{PERIODIC}\nalong = "{along}"', PAIR)
    assert len(table.columns) == 17
    expected = {"frequency": 1 / 1600, "power_1": 0.5, "power_2": 2, "coherent_power": 2, "noise_power": 0}
    expected |= {"phase": np.pi / 4, "admittance": 2**0.5, "gain": 2, "coherency": 1}
    assert table.select(list(expected)).row(3, named=True) == pytest.approx(expected, abs=1e-6)


def test_operations_act_on_the_first_grid_alone(project):
    save(project, wave_x)
    save(project, lambda x, y: -wave_x(x, y), name="other.nc")
    row = spectrum(project, PERIODIC + '\noperations = [{ op = "scale", factor = 4 }]', PAIR).row(
        3, named=True
    )
    assert (row["admittance"], row["gain"], row["phase"]) == pytest.approx((-0.25, 0.25, np.pi))


@pytest.mark.parametrize("along", ["x", "radial"])
def test_errors_match_the_scatter_of_white_noise(along):
    """GMT's are too small by the root of 2, and negative for a negative admittance."""
    random, fourier = np.random.default_rng(1), Fourier(1, 1, "none", Padding((48, 48), (48, 48), "none", 0))
    runs = []
    for _ in range(300):
        one, noise = random.normal(size=(2, 48, 48))
        runs.append(
            estimates(binned(fourier.forward(one), fourier.forward(noise - 2 * one), along, ()), True)
        )
    names = ["power_1", "power_2", "coherent_power", "noise_power", "admittance", "gain", "coherency"]
    for name in names + ["phase"] * (along == "x"):
        values, errors = (np.array([run[key][8:20] for run in runs]) for key in (name, f"{name}_error"))
        values = values % (2 * np.pi) if name == "phase" else values
        assert values.std(axis=0).mean() == pytest.approx(errors.mean(), rel=0.1), name


def test_grids_on_other_nodes_are_refused(project):
    save(project, wave_x)
    save(project, wave_x, replace(SQUARE, pixel=True), "other.nc")
    (fault,) = project.faults(spectrum_job("", PAIR))
    assert "not on the same nodes" in fault.cause
