import io
from datetime import datetime
from pathlib import Path

import numpy as np
import ppigrf
import pytest

from tests.cruises import header_cards, listed, mend_carter, record_cards
from xproc.earth.carter import carter_depth, carter_travel_time
from xproc.earth.gravity import FORMULA_CODES, eotvos_correction, normal_gravity
from xproc.earth.igrf import total_intensity
from xproc.earth.tables import carter_arrays, igrf_arrays, reference_table
from xproc.tracks.calendar import Calendar


def places(count):
    random = np.random.default_rng(0)
    return random.uniform(-180, 180, count).round(5), random.uniform(-90, 90, count).round(5)


@pytest.mark.parametrize(
    ("date", "tolerance"),
    [
        ("1900-01-01", 0.001),
        ("2030-01-01", 0.001),
        ("1963-03-12", 0.5),
        ("1997-11-30", 0.5),
        ("2027-06-01", 0.5),
    ],
)
def test_igrf_is_ppigrfs(date, tolerance):
    lon, lat = places(300)
    lon[:6], lat[:6] = [0, 360, -180, 10, 725, -1e-20], [89.9999, -89.9999, 0, 10, -30, 0]
    expected = np.linalg.norm(ppigrf.igrf(lon, lat, 0, datetime.fromisoformat(date)), axis=0)[0]
    year = Calendar(np.full(300, np.datetime64(date, "s").astype(float))).decimal_year()
    np.testing.assert_allclose(total_intensity(lon, lat, year), expected, rtol=0, atol=tolerance)


def test_igrf_is_missing_outside_its_years_and_without_a_position():
    lon, years = np.array([0, 0, 0, np.nan, 0]), np.array([1899.99, 2030.01, np.nan, 2000, 2000])
    np.testing.assert_allclose(total_intensity(lon, 0 * lon, years), [*[np.nan] * 4, 31408.0377], atol=0.02)
    assert np.isnan(total_intensity(lon[:1], lon[:1], years[:1])).all()


def test_carter_and_normal_gravity_are_gmts_all_over_the_globe(gmt, tmp_path):
    mend_carter(gmt, tmp_path)
    lon, lat = places(2000)
    twt = np.random.default_rng(1).uniform(0, 9, 2000).round(4)
    records = record_cards({"date": 19820301, "hour": 0, "minute": 0, "lon": lon, "lat": lat, "twt": twt})
    (tmp_path / "a.mgd77").write_bytes(header_cards() + records)
    theirs = listed(gmt, "a.mgd77", "carter")[:, 0] + 750 * twt
    beyond = (abs(theirs) < 1e-6) & (twt > 0.01)  # GMT gives a depth of 0 there.
    assert 0 < beyond.sum() < 1000
    np.testing.assert_allclose(carter_depth(lon, lat, twt), np.where(beyond, np.nan, theirs), atol=1e-8)
    for formula, code in FORMULA_CODES.items():
        theirs = np.loadtxt(io.StringIO(gmt("mgd77list", "a.mgd77", "-Fngrav", f"-Af1,{code}")))
        np.testing.assert_allclose(normal_gravity(lon, lat, formula), theirs, rtol=0, atol=1e-6)


def test_carter_ends_with_its_table_and_inverts():
    lon, lat = np.full(5, -158.0), np.full(5, 20.0)
    twt = np.array([4, 4.2, 16, 16.01, -0.0001])
    depth = np.array([2987, 3137.5, 12549, np.nan, np.nan])
    np.testing.assert_allclose(carter_depth(lon, lat, twt), depth)
    np.testing.assert_allclose(carter_travel_time(lon, lat, depth), [4, 4.2, 16, np.nan, np.nan])


def test_eotvos_has_its_textbook_size_and_is_zero_at_rest():
    knots = np.array([10.0, 10.0, 0.0])
    found = eotvos_correction(np.array([60.0, 0, 0]), np.array([270, 0, np.nan]), knots * 1852 / 3600)
    np.testing.assert_allclose(found, [-7.502785 * 5 + 0.4154, 0.4154, 0], atol=1e-4)


def test_the_shipped_tables_are_what_their_sources_give(gmt):
    made = {
        "igrf14": igrf_arrays(Path(ppigrf.__file__).parent / "IGRF14.shc"),
        "carter": carter_arrays(Path(gmt("--show-sharedir").strip()) / "mgg" / "carter.d"),
    }
    for name, arrays in made.items():
        np.testing.assert_equal(reference_table(name), arrays | {"version": 1})
