"""The text of x2sys_report, and files of track weights."""

from __future__ import annotations

import math
from pathlib import Path

import polars as pl

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.text import content_lines
from xproc.formats.words import as_word, leading_names


def write_statistics(
    tracks: pl.DataFrame, total: tuple[float, ...], tag: str, column: str, path: Path
) -> None:
    """Rows of track, count, mean, deviation, RMS and weight, after one for all crossovers."""
    weighted = tracks["weight"].is_not_nan().sum()
    lines = [f"# Tag: {tag} {column}", "# Command: xproc statistics"]
    lines.append(f"# track\tN\tmean\tstdev\trms\tweight[{weighted}]")
    for name, *numbers in [("TOTAL", *total, 1), *tracks.iter_rows()]:
        lines.append("\t".join([as_word(str(name)), *(f"{number:.12g}" for number in numbers)]))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def read_weights(path: Path) -> dict[str, float]:
    """Lines of a track and its weight, or the lines of `write_statistics`, which end with it."""
    weights: dict[str, float] = {}
    for position, (number, line) in enumerate(content_lines(path)):
        try:
            (name,), rest = leading_names(line, 1)
            numbers = [float(word) for word in rest.split()]
        except ValueError:
            name, numbers = "", []
        if len(numbers) not in (1, 5) or numbers[-1] < 0 or math.isinf(numbers[-1]):
            fix = 'Write a name, a blank and a number that is not negative, like "rc2107 0.5".'
            raise XprocError("this is not a track and its weight", path, number, fix)
        if name in weights:
            raise XprocError(f'"{name}" already has a weight', path, number, "Keep one line for each track.")
        if (position, name, len(numbers)) != (0, "TOTAL", 5):
            weights[name] = numbers[-1]
    if not weights:
        notices.warn("the file of weights has none", path.name)
    return weights
