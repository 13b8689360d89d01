"""Reading a GMT command line against the table of a module's flags."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from xproc.errors import Fault, JobError

Choice = TypeVar("Choice")


def refusal(cause: str, fix: str = "") -> JobError:
    """The error for a bad command line. The module's name is put in front when it is shown."""
    return JobError([Fault(cause, fix=fix)])


@dataclass(frozen=True)
class Flag:
    """One row of a module's table."""

    usage: str
    """What follows the flag, for the help text. If empty, the flag takes nothing; in brackets, it may not."""
    meaning: str
    modifiers: str = ""
    """The letters that may follow a `+`. With none, a `+` is part of the argument, as in a file's name."""
    repeats: bool = False


COMMON = {
    "R": Flag("west/east/south/north", "the region"),
    "V": Flag("[q|e|w|t|i|c|d]", "how much to say on standard error"),
    "bi": Flag("[columns][type][w][+b|l]", "binary input", "bBlL"),
    "bo": Flag("[columns][type][w][+b|l]", "binary output", "bBlL"),
    "di": Flag("value", "the value that stands for NaN in the input"),
    "do": Flag("value", "the value that stands for NaN in the output"),
    "h": Flag("[i|o][count][+c]", "header lines", "c", repeats=True),
    "j": Flag("[g|f|e]", "distances on great circles, a flat earth or the ellipsoid"),
    "x": Flag("[[-]count]", "the number of cores to use, or to leave free"),
    ":": Flag("[i|o]", "swap the first two columns"),
}


@dataclass(frozen=True)
class Syntax:
    """What a module takes."""

    flags: Mapping[str, Flag]
    """By the text after the dash. The longest that fits is taken, so "Sl" and "Su" can be two flags."""
    common: str = ""
    """The keys of `COMMON` that the module honours, with blanks between. -V and -x are always taken."""
    operands: str = ""
    """The words that are no flags, for the help text. If empty, there may be none."""
    layout: str = ""
    """The flags that change only what is printed and have no key in a job, besides -bo and -:."""

    @property
    def table(self) -> dict[str, Flag]:
        return {**self.flags} | {
            n: COMMON[n] for n in (*self.common.split(), "V", "x") if n not in self.flags
        }


@dataclass(frozen=True)
class Option:
    """One flag as it was typed."""

    word: str
    name: str
    argument: str
    """What follows the name, without the modifiers."""
    modifiers: Mapping[str, str] = field(default_factory=dict)

    def refusal(self, cause: str, fix: str = "") -> JobError:
        return refusal(f"{self.word}: {cause}", fix)

    def number(self, text: str | None = None) -> float:
        """The argument, or a part of it, as a finite number."""
        text = self.argument if text is None else text
        if not re.fullmatch(NUMBER, text) or not math.isfinite(float(text)):
            raise self.refusal(f'"{text}" is not a number' if text else "a number is missing")
        return float(text)

    def count(self, text: str | None = None) -> int:
        """The argument, or a part of it, as a whole number from 0 up."""
        number = self.number(text)
        if number < 0 or number % 1:
            raise self.refusal(f"{number:g} is not a whole number from 0 up")
        return int(number)

    def choice(self, choices: Mapping[str, Choice], text: str | None = None) -> Choice:
        """What the argument, or a part of it, stands for."""
        text = self.argument if text is None else text
        if text not in choices:
            raise self.refusal(
                f'"{text}" is not supported', f"Give one of {', '.join(filter(None, choices))}."
            )
        return choices[text]


NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def split_modifiers(text: str) -> tuple[str, list[tuple[str, str]]]:
    """ "64+t50+w" is "64" with t = 50 and w. A `+` before anything but a letter is a sign."""
    head, *rest = re.split(r"\+(?=[A-Za-z])", text)
    return head, [(part[0], part[1:]) for part in rest]


def read_options(words: Sequence[str], syntax: Syntax) -> list[Option]:
    """The flags among the words, in order. Whatever the table lacks is refused."""
    table, options = syntax.table, list[Option]()
    for word in words:
        both_ways = word[1] in "bd" and word[1:3] not in ("bi", "bo", "di", "do")
        names = [name for name in (f"{word[1]}i", f"{word[1]}o") if both_ways and name in table]
        options += [_option(word, name, word[2:], table[name]) for name in names]
        if not names:
            name = max((name for name in table if word.startswith(name, 1)), key=len, default="")
            if not name:
                flags = " ".join(f"-{name}" for name in table)
                raise refusal(f"{word}: this flag is not supported", f"The flags are {flags}.")
            options.append(_option(word, name, word[1 + len(name) :], table[name]))
    for number, option in enumerate(options):
        if not table[option.name].repeats and any(option.name == other.name for other in options[:number]):
            raise option.refusal(f"-{option.name} is given twice", "Give it once.")
    return options


def _option(word: str, name: str, text: str, flag: Flag) -> Option:
    argument, modifiers = split_modifiers(text) if flag.modifiers else (text, [])
    option, fix = Option(word, name, argument, dict(modifiers)), f"Write -{name}{flag.usage}."
    for letter, _ in modifiers:
        if letter not in flag.modifiers:
            raise option.refusal(f"the modifier +{letter} is not supported", fix)
    if argument and not flag.usage:
        raise option.refusal(f"-{name} takes no argument", fix)
    if not argument and flag.usage and not flag.usage.startswith("["):
        raise option.refusal(f"-{name} needs an argument", fix)
    return option
