"""The terms of a correction, and GMT's notation for them."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xproc.arrays import Floats

_UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_NUMBER = rf"[-+]?{_UNSIGNED}"
_TERM = re.compile(
    rf"(?P<factor>{_NUMBER})(?:\*(?P<function>cos|sin|exp)?\((?:(?P<scale>{_NUMBER})\*?)?"
    rf"\((?P<column>[^\W\d]\w*)(?:-(?P<origin>T|{_NUMBER}))?\)\)(?:\^(?P<power>{_NUMBER}))?)?"
)
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "": lambda value: value,
    "cos": lambda degrees: np.cos(np.radians(degrees)),
    "sin": lambda degrees: np.sin(np.radians(degrees)),
    "exp": np.exp,
}


@dataclass(frozen=True)
class Term:
    """factor * function(scale * (column - origin)) ** power; a constant if there is no column.

    sin and cos take degrees. Origin "T" is the column's first value on the track.
    """

    factor: float
    column: str = ""
    origin: float | Literal["T"] = 0.0
    scale: float = 1.0
    function: str = ""
    power: float = 1.0

    def evaluate(self, argument: Floats, first: float) -> Floats:
        """The term at values of its column, whose first value on the track is `first`."""
        origin = first if self.origin == "T" else self.origin
        with np.errstate(all="ignore"):
            return self.factor * _FUNCTIONS[self.function](self.scale * (argument - origin)) ** self.power

    def __str__(self) -> str:
        if not self.column:
            return _shortest(self.factor)
        origin = "-T" if self.origin == "T" else f"-{_shortest(self.origin)}" if self.origin else ""
        scale = f"{_shortest(self.scale)}*" if self.scale != 1 else ""
        power = f"^{_shortest(self.power)}" if self.power != 1 else ""
        return f"{_shortest(self.factor)}*{self.function}({scale}({self.column}{origin})){power}"


@dataclass(frozen=True)
class Curve:
    """A correction given at knots of one column: linear between them, and level beyond the ends."""

    column: str
    knots: tuple[float, ...]
    values: tuple[float, ...]

    def evaluate(self, argument: Floats, first: float) -> Floats:
        """The curve at values of its column."""
        return np.interp(argument, self.knots, self.values)


def parse_terms(text: str) -> tuple[Term, ...]:
    """Terms separated by blanks or commas. Raises ValueError, with the fix, for anything else."""
    words = text.replace(",", " ").split()
    if not words:
        raise ValueError('there are no terms. Give a number, or terms like "14.1 1e-5*((time-T))".')
    return tuple(_parse_term(word) for word in words)


def _parse_term(word: str) -> Term:
    if not (found := _TERM.fullmatch(word)):
        raise ValueError(
            f'"{word}" is not a correction term. Write a number, or '
            "factor*function(scale*(column-origin))^power with both pairs of brackets and no blanks, "
            'like "1e-5*((time-T))".'
        )

    def number(part: str, default: float) -> float:
        return float(found[part].lower().replace("d", "e")) if found[part] else default

    return Term(
        number("factor", 1.0),
        found["column"] or "",
        "T" if found["origin"] == "T" else number("origin", 0.0),
        number("scale", 1.0),
        found["function"] or "",
        number("power", 1.0),
    )


def _shortest(number: float) -> str:
    """The fewest digits that read back as the same number."""
    return repr(float(number) + 0.0).removesuffix(".0")
