"""What is wrong with a `cross` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from xproc.crossover import RESERVED
from xproc.errors import Fault
from xproc.formats.text.name_lists import read_pairs
from xproc.inputs.source import Source
from xproc.job.names import InputFile
from xproc.job.steps.cross import Cross
from xproc.steps.faults.column_checks import misspelt_columns
from xproc.tracks.track import NAVIGATION


def faults(step: Cross, source: Source) -> Iterator[Fault]:
    if step.against and step.kind == "internal":
        yield source.fault(
            ("against",), "internal crossovers have no second set", "Remove it, or change `kind`."
        )
    if step.min_speed is not None and step.max_speed is not None and step.min_speed > step.max_speed:
        yield source.fault(("min_speed",), "it is above `max_speed`, so nothing would be kept", "Swap them.")
    if step.min_angle is not None and not 0 <= step.min_angle <= 90:
        yield source.fault(("min_angle",), "tracks cross at 0 to 90 degrees", "Give an angle in that range.")
    for name in {*step.columns} & {*NAVIGATION, *RESERVED}:
        fix = "Remove it, or give the file's column another name with the tag's `columns`."
        yield source.fault(("columns",), f'"{name}" is navigation, which every crossover has', fix)
    yield from misspelt_columns(source)
    pair_names(step)


def pair_names(step: Cross, known: Sequence[str] = ()) -> list[tuple[str, str]] | None:
    if isinstance(step.pairs, InputFile):
        return read_pairs(step.pairs.path, known)
    return None if step.pairs is None else list(step.pairs)
