"""Units of length, time, speed and angle, as multiples of the metre, second, m/s and degree."""

import math

LENGTHS = {
    "m": 1.0,
    "km": 1000.0,
    "ft": 0.3048,
    "survey-ft": 1200 / 3937,
    "mile": 1609.344,
    "nmi": 1852.0,
}
DURATIONS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0}
SPEEDS = {
    "m/s": 1.0,
    "km/h": 1000 / 3600,
    "ft/s": 0.3048,
    "survey-ft/s": 1200 / 3937,
    "mph": 1609.344 / 3600,
    "knot": 1852 / 3600,
}
ANGLES = {"deg": 1.0, "arcmin": 1 / 60, "arcsec": 1 / 3600, "rad": 180 / math.pi}

_OTHER_SPELLINGS = {
    "m": "metre meter",
    "km": "Km KM kilometre kilometer",
    "ft": "foot feet",
    "survey-ft": "survey-foot survey-feet",
    "mile": "mi",
    "nmi": "NM nautical-mile",
    "s": "sec second",
    "min": "minute",
    "h": "hr hour",
    "day": "d",
    "knot": "kn kt",
    "km/h": "kph km/hr",
    "m/s": "m/sec",
    "ms": "millisecond msec",
    "deg": "degree \N{DEGREE SIGN}",
    "arcmin": "arcminute arc-minute",
    "arcsec": "arcsecond arc-second",
    "rad": "radian",
}
_STANDARD = {
    spelling: unit for unit, others in _OTHER_SPELLINGS.items() for spelling in (unit, *others.split())
}


def standard_name(unit: str) -> str:
    """Our spelling of a unit ("Kilometres" is "km"); an unknown one comes back as it is."""
    word = "-".join(unit.split())
    if len(word) <= 2:  # Case and a final s matter in symbols: "M" and "ms" are not metres.
        return _STANDARD.get(word, word)
    word = word.lower()
    return _STANDARD.get(word) or _STANDARD.get(word.removesuffix("s"), word)
