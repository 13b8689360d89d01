"""-N: how a grid is made ready for the transform, and what is saved of that."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from xproc.cli.gmt.draft import Draft, Keys
from xproc.cli.gmt.grdfft.files import InputGrid
from xproc.cli.gmt.line import CommandLine
from xproc.cli.gmt.syntax import Option
from xproc.grids.sizes import Size, transform_size

_RULES = {"": "gmt", "a": "gmt-most-accurate", "m": "gmt-smallest", "r": "gmt-fastest"}
_TRENDS = {"l": "none", "a": "mean", "h": "midrange", "d": "plane"}
_MARGINS = {"e": "point", "m": "mirror", "n": "zeros"}
_SPECTRA = {
    "": {"save_real": "real", "save_imaginary": "imag"},
    "p": {"save_magnitude": "mag", "save_phase": "phase"},
}


@dataclass(frozen=True)
class Preparation:
    keys: Keys
    """For a transform or a spectrum."""
    sides: dict[str, str]
    """The ending that each side output adds to the input's name, by its key."""
    compression: int | None

    @classmethod
    def read(cls, line: CommandLine, grid: InputGrid, draft: Draft) -> Preparation:
        option = line.get("N") or Option("-N", "N", "")
        trend, margin = _one_of(option, _TRENDS), _one_of(option, _MARGINS)
        taper = option.number(option.modifiers["t"]) if "t" in option.modifiers else None
        own = grid.nodes.columns, grid.nodes.rows
        if option.argument == "f":
            padding: Keys = {"padding": "none", "taper_percent": taper if margin == "zeros" else None}
        else:
            padding = {"padding": margin, "size": _size(option, own, draft), "taper_percent": taper}
        sides = {"save_tapered": option.modifiers["w"] or "tapered"} if "w" in option.modifiers else {}
        sides |= option.choice(_SPECTRA, option.modifiers["z"]) if "z" in option.modifiers else {}
        level = line.defaults.choice("IO_NC4_DEFLATION_LEVEL", {str(level): level for level in range(10)})
        preparation = cls(
            {"detrend": trend, **padding, "gaps": "refuse"}, sides, None if level == 3 else level
        )
        preparation._note(option, line, grid, transform_size(own, padding.get("size", own)), draft)
        return preparation

    def side_files(self, file: str) -> dict[str, str]:
        """They go in the working directory, wherever the input is."""
        return {key: f"{Path(file).stem}_{ending}{Path(file).suffix}" for key, ending in self.sides.items()}

    def _note(self, option: Option, line: CommandLine, grid: InputGrid, size: Size, draft: Draft) -> None:
        given, spare = option.modifiers, (size[0] - grid.nodes.columns, size[1] - grid.nodes.rows)
        if "v" in given:
            draft.note(f"the transform has {size[0]} columns and {size[1]} rows")
        if "t" in given and self.keys.get("size") in _RULES.values():
            draft.differs("ignores +t unless -N gives the size")
        if "d" in given and grid.nodes.pixel:
            draft.differs("fits the plane half a cell off centre on a pixel grid")
        if "w" in given and ("z" in given or "Q" not in line):
            draft.differs("flips the grid north to south after saving it for -N+w")
        if "z" in given and spare[0]:
            draft.differs("scrambles the spectrum of a padded grid for -N+z")
        if grid.has_offset and any(spare) and (given.keys() & {"n", "t"} or spare[0] % 2 or spare[1] % 2):
            draft.differs("adds the grid's offset to the margin too")


def _one_of(option: Option, choices: dict[str, str]) -> str:
    """The choice that a modifier makes; by default the first."""
    letters = [letter for letter in option.modifiers if letter in choices]
    if len(letters) > 1:
        raise option.refusal(f"+{letters[0]} and +{letters[1]} are both given", "Give one.")
    if letters and option.modifiers[letters[0]]:
        raise option.refusal(f"+{letters[0]} takes no argument")
    return choices[letters[0] if letters else next(iter(choices))]


def _size(option: Option, own: Size, draft: Draft) -> str | Size:
    if not option.argument[:1].isdigit():
        return option.choice(_RULES)
    columns, _, rows = option.argument.partition("/")
    size = option.count(columns), option.count(rows or columns)
    if size[0] < own[0] or size[1] < own[1]:
        draft.note(f"{option.word} is smaller than the grid's {own[0]}/{own[1]}, so the default size is used")
        return _RULES[""]
    return size
