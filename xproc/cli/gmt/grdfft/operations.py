"""grdfft's operators, as a step's `operations`."""

from __future__ import annotations

from collections.abc import Sequence

from xproc.cli.gmt.draft import Draft, Keys
from xproc.cli.gmt.grdfft.files import InputGrid
from xproc.cli.gmt.line import LENGTH_UNITS, CommandLine, length, quantity
from xproc.cli.gmt.syntax import Option
from xproc.steps.grid_operations import NORMAL_GRAVITY

OPERATORS = ("A", "C", "D", "F", "I")

_SHAPES = {2: "gaussian", 3: "butterworth", 4: "cosine"}
_DERIVATIVES = {"A": 1, "D": 1, "I": -1}


def operations_of(
    options: Sequence[Option], line: CommandLine, grid: InputGrid, draft: Draft, per_km: bool = False
) -> list[Keys]:
    """With `per_km`, the step measures in km, and the values must still be those for metres."""
    gravity = _gravity(line, draft)
    if per_km and grid.unit not in (None, "m"):
        raise line.required("E", "").refusal("+wk cannot be combined with a grid's +U")
    if per_km:
        grid.assume_metres(draft)
    operations, order = list[Keys](), 0
    for option in options:
        if option.argument == "g" and option is _first_change_of_unit(options) and _may_be_named(grid):
            operations.append(_geoid_gravity(option, gravity, grid, draft))
        else:
            operations += _operations(option, gravity or NORMAL_GRAVITY, grid, draft)
            order += _DERIVATIVES.get(option.name, 0)
    return operations + _scale(1e-3**order if per_km else 1)


def _gravity(line: CommandLine, draft: Draft) -> float | None:
    if (option := line.get("M")) is None or not option.argument:
        return None
    if option.number() <= 0:
        raise option.refusal("gravity must be above 0")
    draft.differs("takes -M for -fg, and drops its value")
    return option.number()


def _first_change_of_unit(options: Sequence[Option]) -> Option | None:
    return next((option for option in options if option.name in _DERIVATIVES), None)


def _may_be_named(grid: InputGrid) -> bool:
    """The operations named for the geoid convert units, which GMT never does. Ours must be GMT's."""
    at_face_value = grid.unit is None and not grid.nodes.geographic and grid.nodes.unit in ("", "m")
    return grid.name == grid.declared and (grid.unit == "m" or at_face_value)


def _geoid_gravity(option: Option, gravity: float | None, grid: InputGrid, draft: Draft) -> Keys:
    op, unit = ("geoid-to-gravity", "m") if option.name == "D" else ("gravity-to-geoid", "mGal")
    draft.entries["grids", grid.declared]["unit"] = unit
    grid.assume_metres(draft)
    return {"op": op, "gravity": gravity and quantity(gravity, "mGal")}


def _operations(option: Option, gravity: float, grid: InputGrid, draft: Draft) -> list[Keys]:
    match option.name:
        case "A":
            if option.number() % 180 != 90:
                draft.differs("swaps north and south in -A")
            return [{"op": "derivative", "azimuth": quantity(option.number(), "deg")}]
        case "C":
            return [{"op": "continue", "height": _length(option, option.argument, grid, draft)}]
        case "D":
            return [
                {"op": "derivative", "direction": "down"},
                *_scale(_factor(option, {"": 1, "g": gravity})),
            ]
        case "I":
            return [{"op": "integrate"}, *_scale(1 / _factor(option, {"": 1, "g": gravity}))]
        case "S":
            return _scale(_factor(option, {"d": 1e6}))
    return _filter(option, grid, draft)


def _factor(option: Option, named: dict[str, float]) -> float:
    if not (factor := named.get(option.argument) or option.number()):
        raise option.refusal("a scale of 0 leaves nothing")
    return factor


def _scale(factor: float) -> list[Keys]:
    return [] if factor == 1 else [{"op": "scale", "factor": factor}]


def _length(option: Option, text: str, grid: InputGrid, draft: Draft) -> str | float:
    if text[-1:] in LENGTH_UNITS:
        if grid.unit is None and (grid.nodes.geographic or grid.nodes.unit not in ("", "m")):
            raise option.refusal(
                "x and y are taken at face value", "Give -fg, or their unit as in grid.nc+uk."
            )
        grid.assume_metres(draft)
        draft.differs("drops the unit after a height or a wavelength")
    return length(option, text, grid.unit)


def _filter(option: Option, grid: InputGrid, draft: Draft) -> list[Keys]:
    axis = option.argument[0] if option.argument[0] in "rxy" else ""
    parts = option.argument.removeprefix(axis).split("/")
    if (shape := _SHAPES.get(len(parts))) is None:
        raise option.refusal(
            "a filter has two, three or four parts", "Write - for a wavelength to leave out."
        )
    ends = [parts[:2], parts[2:]] if shape == "cosine" else [parts[:1], parts[1:2]]
    if any("-" in end and set(end) != {"-"} for end in ends):
        raise option.refusal("a ramp lacks one end", "Write - for both or for neither.")
    longest, shortest = ([_length(option, text, grid, draft) for text in end if text != "-"] for end in ends)
    if not longest and not shortest:
        return []
    along = axis.strip("r") or None
    if shape == "butterworth" and (longest or (along and option.number(parts[2]) % 1)):
        draft.differs("has the wrong Butterworth high-pass, and none of a fractional order along x or y")
    if shape == "cosine" and along:
        draft.differs("filters only half of the waves with a cosine along x or y")
    limits = {
        key: its if len(its) > 1 else its[0]
        for key, its in (("longest", longest), ("shortest", shortest))
        if its
    }
    order = option.number(parts[2]) if shape == "butterworth" else None
    return [{"op": "filter", "shape": shape, **limits, "order": order, "along": along}]
