"""How cruises are read, measured and recalculated: -A, -N, -T, -W, -Z and -j."""

from __future__ import annotations

from typing import get_args

from xproc.cli.gmt.draft import Keys
from xproc.cli.gmt.line import LENGTH_UNITS, CommandLine, length, quantity
from xproc.cli.gmt.mgd77list.selecting import Fields, speed_unit
from xproc.cli.gmt.syntax import Option
from xproc.earth.gravity import FORMULA_CODES
from xproc.formats.mgd77.fields import UNSPECIFIED
from xproc.tracks.recalculation import CarterMethod, DepthMethod, GravityMethod, MagneticMethod

_METHODS = {
    "Ac": ("carter", get_args(CarterMethod)),
    "Ad": ("depth", get_args(DepthMethod)),
    "Af": ("faa", get_args(GravityMethod)),
    "Am": ("mag", get_args(MagneticMethod)),
}
"""The column that each flag recalculates, and the methods whose codes are 1, 2, 4 and so on."""
_LEFT_ON = {"": "none", "m": "extra", "e": "standard"}


def tag_keys(line: CommandLine, fields: Fields) -> Keys:
    distance, stored = line.get("Nd"), line.get("T")
    return {
        "several_surveys": "join",
        "unspecified_codes": "keep" if fields.used & UNSPECIFIED.keys() else None,
        "stored_corrections": stored and stored.choice(_LEFT_ON),
        "keep_flagged": "*" if fields.ignores_flags else None,
        "longitudes": "0 to 360" if line.longitudes_start == 0 else None,
        "units": {
            "distance": distance and distance.choice(LENGTH_UNITS | {"m": "mile"}),
            "speed": speed_unit(line) if "Ns" in line else None,
        },
        **line.distance_keys,
    }


def cruise_keys(line: CommandLine) -> Keys:
    formulas = {code: name for name, code in FORMULA_CODES.items()}
    weight, sign, gravity = line.get("W"), line.get("Z"), line.get("Af")
    return {
        "weight": weight and weight.number(),
        "recalculate": _recalculation(line),
        "normal_gravity": gravity.choice(formulas, appended(gravity))
        if gravity and appended(gravity)
        else None,
        "depth_positive": sign and sign.choice({"n": "up", "p": None}),
    }


def code(option: Option) -> int:
    """The sum of the methods that an -A flag asks for."""
    return option.count(option.argument.partition(",")[0] or "1")


def appended(option: Option) -> str:
    """The speed or formula after the code."""
    return option.argument.partition(",")[2]


def _recalculation(line: CommandLine) -> Keys:
    keys: Keys = {}
    for option in line.all(*_METHODS):
        column, methods = _METHODS[option.name]
        if not 0 < code(option) < 2 ** len(methods):
            raise option.refusal(f"the code must be from 1 to {2 ** len(methods) - 1}")
        if (chosen := [method for bit, method in enumerate(methods) if code(option) >> bit & 1]) != [
            "stored"
        ]:
            keys[column] = chosen
            if "f" in option.modifiers and column != "carter":
                keys.setdefault("fill_gaps", []).append(column)
        if appended(option) and column == "mag":
            raise option.refusal("nothing may follow the code")
        if appended(option) and column != "faa":
            speed = quantity(option.number(appended(option)), "m/s")
            if keys.setdefault("sound_speed", speed) != speed:
                raise option.refusal("-Ac and -Ad give two speeds of sound", "Give one.")
    if cable := line.get("Amc"):
        keys["cable_offset"] = length(cable, cable.argument, "m")
        keys["cable_interpolation"] = line.defaults.interpolant
    return keys | ({"times_from_header": True} if "At" in line else {})
