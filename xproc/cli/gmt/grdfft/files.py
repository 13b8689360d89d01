"""Grid files as GMT names them, with their modifiers, and the units that GMT takes them to be in."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

from xproc import notices
from xproc.cli.gmt.draft import Draft, Keys, Product
from xproc.cli.gmt.ellipsoids import radius_key
from xproc.cli.gmt.line import LENGTH_UNITS, CommandLine
from xproc.cli.gmt.syntax import NUMBER, Option, refusal
from xproc.formats.catalogue import read_grid, recognised
from xproc.formats.grid_options import GridOptions
from xproc.formats.netcdf_file import attributes_of, opened
from xproc.grids.grid import Nodes

_NAME = re.compile(rf"(.+?)(?:=(\w\w)|\?([^+]+))?((?:\+[a-zU](?:{NUMBER}|[A-Za-z]|NaN|nan)?)*)")
_DEGREES_EAST = re.compile(r"longitude|degrees?_e", re.IGNORECASE)


@dataclass(frozen=True)
class InputGrid:
    """A grid that a command reads."""

    name: str
    """Of its entry."""
    file: str
    declared: str
    """The entry of the file that it is, or that earlier commands made it from."""
    nodes: Nodes
    """As that file has them."""
    is_geographic: bool
    own_unit: str | None
    """Of x and y, if a modifier gives it."""
    unit: str | None
    """Of the lengths on the command line; None for the face value of x and y."""
    keys: Keys
    """What a step needs, to measure it as GMT does."""
    has_offset: bool

    def assume_metres(self, draft: Draft) -> None:
        """GMT's formulas take the face value of x and y for metres. This changes no other result."""
        if (keys := draft.entries["grids", self.declared]).get("horizontal_unit") == "unknown":
            keys["horizontal_unit"] = "m"


def input_grids(line: CommandLine, draft: Draft) -> list[InputGrid]:
    if not 1 <= len(line.operands) <= 2:
        raise refusal("one or two grids are needed", f"There are {len(line.operands)}.")
    return [_input_grid(word, line, draft) for word in line.operands]


def output_file(option: Option) -> str:
    file, parts = _parts(option.argument)
    if parts.argument not in ("", "=nf") or parts.modifiers:
        raise option.refusal("only netCDF with float32 values is written", "Name the file alone.")
    return file


def _parts(word: str) -> tuple[str, Option]:
    """The file; and its `=format` or `?variable`, with the modifiers."""
    found = _NAME.fullmatch(word)
    assert found, "a word is never empty"
    modifiers = dict(re.findall(r"\+([a-zU])(.*?)(?=\+[a-zU]|$)", found[4]))
    return found[1], Option(word, "", word[found.end(1) : found.start(4)], modifiers)


def _input_grid(word: str, line: CommandLine, draft: Draft) -> InputGrid:
    file, parts = _parts(word)
    if unknown := parts.modifiers.keys() - set("dnosuU"):
        raise parts.refusal(
            f"the modifier +{min(unknown)} is not supported", "A grid takes +d, +n, +o, +s, +u, +U."
        )
    if not re.fullmatch(r"|=[nc][bsifd]|\?[^\[(]+", parts.argument):
        raise parts.refusal(f"{parts.argument} is not supported", "Give a netCDF grid with two dimensions.")
    if isinstance(source := draft.source(file), Product):
        return _made_earlier(file, parts, source, line)
    if not draft.located(file).is_file():
        raise refusal(f'the grid "{file}" was not found')
    variable = parts.argument[1:] if parts.argument.startswith("?") else None
    nodes, is_flagged, is_packed = _header(draft.located(file), variable)
    own_unit, unit = _units(parts)
    is_geographic = _asks_for_degrees(line, is_flagged and not own_unit)
    if is_geographic and own_unit:
        raise parts.refusal("a geographic grid has no unit of length", "Leave out -fg or the modifier.")
    if own_unit == "mile" or unit == "mile":
        draft.differs("takes a mile for 1609.433 m")
    keys = {
        "file": source,
        "variable": variable,
        "geographic": is_geographic or None,
        "horizontal_unit": None if is_geographic else own_unit or "unknown",
        **_value_keys(parts),
    }
    name = draft.add("grids", Path(file).stem, keys)
    measure = {
        "radius": radius_key(line.defaults) if is_geographic else None,
        "distance_unit": None if unit == "m" else unit,
    }
    unit, has_offset = "m" if is_geographic else unit, is_packed or "offset" in keys
    return InputGrid(name, file, name, nodes, is_geographic, own_unit, unit, measure, has_offset)


def _asks_for_degrees(line: CommandLine, otherwise: bool) -> bool:
    is_asked = "fg" in line or any(not option.argument for option in line.all("M"))
    if is_asked and "fc" in line:
        raise refusal("-fg and -fc are both given", "Give one.")
    return is_asked or (otherwise and "fc" not in line)


def _units(parts: Option) -> tuple[str | None, str | None]:
    """The unit of x and y, and that to which they are converted."""
    if parts.modifiers.keys() >= {"u", "U"}:
        raise parts.refusal("+u and +U are both given", "Give one.")
    if "U" in parts.modifiers:
        return "m", parts.choice(LENGTH_UNITS, parts.modifiers["U"])
    return (parts.choice(LENGTH_UNITS, parts.modifiers["u"]), "m") if "u" in parts.modifiers else (None, None)


def _value_keys(parts: Option) -> Keys:
    given = {
        letter: parts.number(text)
        for letter, text in parts.modifiers.items()
        if letter in "dnos" and (letter, text.lower()) != ("n", "nan")
    }
    if given.get("d") == 0:
        raise parts.refusal("+d divides by 0")
    scale = {"scale": given.get("s", 1) / given.get("d", 1)} if given.keys() & {"s", "d"} else {}
    return scale | {
        key: given[letter] for letter, key in (("o", "offset"), ("n", "missing")) if letter in given
    }


def _made_earlier(file: str, parts: Option, product: Product, line: CommandLine) -> InputGrid:
    """A step's result keeps the units of the grid that it came from, so this command must ask for those."""
    if not isinstance(origin := product.details, InputGrid):
        raise refusal(f'"{file}" is written by {product.module}, and is no grid')
    own_unit, unit = _units(parts)
    was_geographic = origin.is_geographic
    is_alike = _asks_for_degrees(line, was_geographic) == was_geographic and own_unit == origin.own_unit
    if _value_keys(parts) or not is_alike or (not was_geographic and unit != origin.unit):
        raise parts.refusal("a grid that an earlier command made cannot be rescaled, or read in other units")
    keys = origin.keys | {"radius": radius_key(line.defaults) if was_geographic else None}
    return replace(origin, name=product.step, file=file, keys=keys, has_offset=False)


def _header(path: Path, variable: str | None) -> tuple[Nodes, bool, bool]:
    """The nodes, whether GMT takes them for degrees (the names lon and lat are not enough), and whether
    the values are packed with an offset."""
    with notices.collecting():
        nodes = read_grid(path, GridOptions(variable, values=False)).nodes
    if (format := recognised(path, "grid")) and not format.name.startswith("netcdf"):
        return nodes, nodes.geographic, False
    with opened(path) as dataset:
        own = {name: attributes_of(its) for name, its in dataset.variables.items()}
        axes = [name for name, its in dataset.variables.items() if its.ndim == 1]
    labels = " ".join(f"{name} {own[name].get('long_name')} {own[name].get('units')}" for name in axes)
    return nodes, bool(_DEGREES_EAST.search(labels)), any(its.get("add_offset") for its in own.values())
