"""Quantities with their units."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xproc.job.quantities import Angle, Duration, Length, Spacing, Speed


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (Length, "5 km", 5000),
        (Length, " 5KM ", 5000),
        (Length, "1e3 Feet", 304.8),
        (Length, "2 nautical miles", 3704),
        (Length, "3937 survey feet", 1200),
        (Length, 7, 7),
        (Duration, ".5 hours", 1800),
        (Duration, "250 ms", 0.25),
        (Speed, "3600 kts", 1852),
        (Speed, "36 kph", 10),
        (Angle, "-30°", -30),
        (Spacing, "2 arc minutes", 1 / 30),
    ],
)
def test_values_are_in_base_units(kind, text, value):
    assert kind.parse(text) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (Duration, 15, 'like "15 min"'),
        (Duration, "15 m", "Known units: day, h, min"),
        (Duration, "15 mn", 'Did you mean "min"'),
        (Duration, "1 h 30 min", "one number with one unit"),
        (Duration, "00:15", "one number with one unit"),
        (Length, "1,5 km", "decimal point"),
        (Length, "5 ms", "no unit of length"),
        (Length, "1e308 km", "too large"),
        (Length, float("nan"), "one number"),
        (Length, True, "expected a number"),
    ],
)
def test_mistakes_get_their_fix(kind, text, message):
    with pytest.raises(ValueError, match=message):
        kind.parse(text)


@given(st.text("0123456789.e-+, kmin/°", max_size=12) | st.text(max_size=5))
def test_mangled_quantities_are_finite_or_refused(text):
    try:
        quantity = Spacing.parse(text)
    except ValueError:
        return
    assert math.isfinite(quantity)
    assert quantity.written == text
