"""The stages of `cross`: stage the tracks, search them, interpolate, and filter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xproc import notices
from xproc.arrays import Integers, Mask
from xproc.crossover.crossovers import PASS_NAVIGATION, Crossovers
from xproc.crossover.hierarchy import Wanted
from xproc.errors import Fault, XprocError
from xproc.formats.text.name_lists import read_pairs
from xproc.inputs.cruise_set import require_distinct
from xproc.inputs.source import Source
from xproc.inputs.tags import gmt_name
from xproc.job.names import CruisesName, InputFile
from xproc.job.steps.cross import Cross
from xproc.steps.context import Context, Outcome, Output
from xproc.steps.cross.evaluating import evaluate
from xproc.steps.cross.filters import filtered
from xproc.steps.cross.staging import Staged, StagingTask, geometry_for, stage
from xproc.steps.cross.updating import Found, updated
from xproc.steps.crossover_results import crossover_metrics, crossover_outputs
from xproc.tracks.corrections import warn_of_unmatched
from xproc.tracks.track import NAVIGATION

_OVERLAPS = "pairs of tracks share links, which give no crossovers of their own"
_MOST_OUTLINE_POINTS = 400_000


@dataclass(frozen=True)
class Search:
    """The crossovers, and what a later run needs to search only the tracks that have changed."""

    crossovers: Crossovers
    found: Found


def run(step: Cross, context: Context) -> Outcome[Search]:
    tracks, sides = _staged(step, context)
    names = [track.summary.name for track in tracks]
    measure = tracks[0].measure
    geometry = geometry_for(step, measure)
    pairs = _pair_numbers(step, names)
    if pairs is not None:
        listed = np.isin(np.arange(len(names)), pairs)
        sides += ((listed, listed),)
    wanted = Wanted(internal=step.kind != "external", external=step.kind != "internal", sides=sides)
    found = updated(getattr(context.previous(), "found", None), tracks, geometry, wanted, context)
    for pair in found.overlapping[:, _listed(found.overlapping, pairs, len(names))].T:
        notices.count(_OVERLAPS, 1, " with ".join(names[number] for number in pair))

    chosen = found.contacts.take(_listed(found.contacts.track, pairs, len(names)))
    position = np.array(geometry.positions(chosen.point))
    columns = _data_columns(step, tracks)
    passes, values, gradients = evaluate(
        tracks, chosen, position, columns, step.links == "straight", context.map
    )
    units = {name: unit for track in tracks for name, unit in track.units.items() if name in columns}
    cruises = context.cruises(step.cruises)
    x, y = position[0] if measure.method == "cartesian" else cruises.tag.in_range(position[0]), position[1]
    summaries, tag = tuple(track.summary for track in tracks), gmt_name(cruises.tag, cruises.settings.tag)
    crossovers = Crossovers(
        summaries, chosen.track, x, y, passes, values, gradients, measure, units, tag, _outlines(tracks)
    )
    del passes, values, gradients  # Each stage below copies them, and an archive's take a gigabyte.
    crossovers = filtered(crossovers, step)
    crossovers = crossovers.in_order()
    if not len(crossovers):
        notices.warn("no crossovers were found")
    return Outcome(Search(crossovers, found), crossover_metrics(crossovers))


def outputs(step: Cross, result: Search) -> Iterator[Output]:
    return crossover_outputs(step.save, result.crossovers)


def faults(step: Cross, source: Source) -> Iterator[Fault]:
    if step.against and step.kind == "internal":
        yield source.fault(
            ("against",), "internal crossovers have no second set", "Remove it, or change `kind`."
        )
    if step.min_speed is not None and step.max_speed is not None and step.min_speed > step.max_speed:
        yield source.fault(("min_speed",), "it is above `max_speed`, so nothing would be kept", "Swap them.")
    if step.min_angle is not None and not 0 <= step.min_angle <= 90:
        yield source.fault(("min_angle",), "tracks cross at 0 to 90 degrees", "Give an angle in that range.")
    for name in {*step.columns} & {*NAVIGATION, *PASS_NAVIGATION}:
        yield source.fault(("columns",), f'"{name}" is navigation, which every crossover has', "Remove it.")
    _pair_names(step)


def _staged(step: Cross, context: Context) -> tuple[list[Staged], tuple[tuple[Mask, Mask], ...]]:
    """The tracks of both sets, sorted by name, and which set each is in if there are two."""
    corrections = context.corrections(step.corrections)

    def staged(name: CruisesName, label: str) -> dict[str, Staged]:
        batches = context.cruises(name).batches(corrections)
        tasks = [
            StagingTask(batch, step, context.scratch / f"{label}-{n}") for n, batch in enumerate(batches)
        ]
        tracks = [track for batch in context.map(stage, tasks, "reading tracks") for track in batch]
        if not tracks:
            raise XprocError(
                f'the cruise set "{name}" has no tracks', fix="Check what it includes and excludes."
            )
        require_distinct(track.summary.name for track in tracks)
        return {track.summary.name: track for track in tracks}

    first = staged(step.cruises, "cruises")
    second = staged(step.against, "against") if step.against else {}
    for name in sorted(first.keys() & second.keys()):
        if first[name].summary.digest != second[name].summary.digest:
            raise XprocError(
                f'the two sets hold different tracks called "{name}"', fix="Rename or exclude one."
            )
    names = sorted(first | second)
    tracks = [first.get(name) or second[name] for name in names]
    if other := next((track for track in tracks if track.measure != tracks[0].measure), None):
        raise XprocError(
            f'"{names[0]}" and "{other.summary.name}" are not measured alike',
            fix="Tracks that are crossed need the same kind of position, `units` and `distance_method`.",
        )
    warn_of_unmatched(corrections, set(names))
    return tracks, ((np.isin(names, list(first)), np.isin(names, list(second))),) if second else ()


def _listed(tracks: Integers, pairs: Integers | None, count: int) -> Mask:
    """Which pairs of tracks, shape (2, n), are among those asked for."""
    if pairs is None:
        return np.ones(tracks.shape[1], bool)
    code = np.array([count, 1])
    return np.isin(code @ tracks, np.sort(pairs, axis=1) @ code)


def _pair_names(step: Cross, known: Sequence[str] = ()) -> list[tuple[str, str]] | None:
    if isinstance(step.pairs, InputFile):
        return read_pairs(step.pairs.path, known)
    return None if step.pairs is None else list(step.pairs)


def _pair_numbers(step: Cross, names: list[str]) -> np.ndarray | None:
    if (pairs := _pair_names(step, names)) is None:
        return None
    number = {name: position for position, name in enumerate(names)}
    for name in {name for pair in pairs for name in pair} - number.keys():
        notices.warn("`pairs` names tracks that are not in the set", name)
    return np.array(
        [(number[a], number[b]) for a, b in pairs if a in number and b in number], np.int64
    ).reshape(-1, 2)


def _data_columns(step: Cross, tracks: Sequence[Staged]) -> tuple[str, ...]:
    stored = dict.fromkeys(name for track in tracks for name in track.data_columns)
    for name in step.columns:
        if name not in stored:
            raise XprocError(
                f'no track has a column "{name}"', fix="Correct it in `columns`; `xproc info` lists a file's."
            )
    filled = {name for track in tracks for name, has_value in track.data_columns.items() if has_value}
    return step.columns or tuple(name for name in stored if name in filled)


def _outlines(tracks: Sequence[Staged]) -> np.ndarray:
    points = np.hstack([track.outline for track in tracks])
    is_break = np.isnan(points[0])
    is_end = is_break | np.roll(is_break, 1) | np.roll(is_break, -1)
    return points[:, is_end | (np.arange(len(is_end)) % (len(is_end) // _MOST_OUTLINE_POINTS + 1) == 0)]
