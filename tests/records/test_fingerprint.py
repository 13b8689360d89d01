"""Fingerprints ignore rounding and little else."""

import numpy as np
import polars as pl
import pytest

from xproc.formats.table import as_series
from xproc.records.fingerprint import moved
from xproc.records.tally import fingerprints_of

VALUES = np.random.default_rng(1).normal(10, 30, 1_000_000)


def differs(old, new, precision="double"):
    return bool(moved(fingerprints_of([{"z": old}]), fingerprints_of([{"z": new}]), precision))


def changed(positions, values):
    copy = VALUES.copy()
    copy[positions] = values
    return copy


def test_the_figures_are_the_columns():
    z = fingerprints_of([{"z": np.array([3.0, np.nan])}, {"z": pl.Series([None, 4.0, np.inf])}])["z"]
    assert (z.count, z.mean, z.rms) == (2, 3.5, pytest.approx(12.5**0.5))


def test_rounding_is_no_change():
    assert not differs(VALUES, np.nextafter(VALUES, np.inf))
    assert not differs(VALUES, VALUES * (1 + 1e-11))
    singles = VALUES.astype(np.float32)
    assert not differs(singles, np.nextafter(singles, np.float32(np.inf)), "single")


@pytest.mark.parametrize(
    "new",
    [
        changed(5, VALUES[5] + 0.001),
        changed(5, np.nan),
        changed([5, 9], VALUES[[9, 5]]),
        VALUES + 1e-6,
        VALUES[1:],
    ],
    ids=["one value", "one gap", "two swapped", "a small offset", "a row less"],
)
def test_small_real_changes_in_a_million_values_are_seen(new):
    assert differs(VALUES, new)


def test_times_are_held_to_a_millisecond_and_text_exactly():
    times = 1.7e9 + np.arange(1000.0)
    assert not differs(as_series("t", times, True), as_series("t", times + 1e-6, True))
    assert differs(as_series("t", times, True), as_series("t", times + 0.01, True))
    assert differs(pl.Series(["a", "a", "b"]), pl.Series(["a", "b", "b"]))
    assert differs(pl.Series(["ab", "c"]), pl.Series(["a", "bc"]))


def test_where_batches_end_does_not_matter():
    frame = pl.DataFrame({"z": VALUES[:90_000], "name": np.repeat(["a", "b", "a"], 30_000)})
    parts = fingerprints_of(part.to_dict() for part in frame.iter_slices(15_000))
    assert moved(fingerprints_of([frame.to_dict()]), parts, "double") == []


def test_a_difference_of_equal_values_is_allowed_their_rounding():
    old, new = (fingerprints_of([{"z_1": VALUES, "z_diff": np.full(9, gap)}]) for gap in (1e-15, 4e-15))
    assert moved(old, new, "double") == []
