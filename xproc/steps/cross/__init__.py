"""`cross`: where tracks cross, and what each measured there.

The tracks are staged on disk, searched a tile at a time, interpolated at the crossovers, and filtered.
"""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from xproc import notices
from xproc.arrays import Floats, Integers, Mask
from xproc.crossover.crossovers import Crossovers
from xproc.crossover.hierarchy import Wanted
from xproc.crossover.search import require_room
from xproc.errors import XprocError
from xproc.inputs.track_files import COORDINATE_UNIT, gmt_name
from xproc.inputs.tracks import shared_crs
from xproc.job.quantities import Speed
from xproc.job.steps.cross import Cross
from xproc.steps.context import Context, Output, Result
from xproc.steps.cross.passes import evaluate
from xproc.steps.cross.search import search
from xproc.steps.cross.staging import geometry_for
from xproc.steps.cross.survey import Remembered, Survey
from xproc.steps.crossover_results import crossover_metrics, crossover_outputs
from xproc.steps.faults.cross import pair_names
from xproc.tracks.conversion import shared
from xproc.tracks.names import positions
from xproc.tracks.navigation import Measure
from xproc.units import Units

_OVERLAPS = "pairs of tracks that lie exactly on each other for a stretch, which gives no crossovers"
_LONG_LINKS = (
    "crossovers in a gap over 10 times their track's usual spacing, where nothing was measured "
    '(max_gap = "auto" on the tag drops them)'
)
_MOST_OUTLINE_POINTS = 400_000


@dataclass(frozen=True)
class Found:
    """What a later run needs, besides the crossovers, to read and search only what has changed."""

    dropped: Crossovers
    """The crossovers that the step's limits left out."""
    overlapping: Integers
    """The pairs of tracks, shape (2, n), of which some links overlap."""
    identities: tuple[str, ...]
    """For each track, a text that changes if its crossovers could."""
    remembered: tuple[Remembered, ...]


@dataclass(frozen=True)
class Search(Result[Crossovers]):
    found: Found


def run(step: Cross, context: Context) -> Search:
    earlier = previous if isinstance(previous := context.previous(), Search) else None
    survey = Survey(step, context, earlier.found.remembered if earlier else ())
    names, identities = survey.names, _identities(step, survey, context)
    now = {identity: number for number, identity in enumerate(identities)}
    renumbered = np.array([now.get(its, -1) for its in earlier.found.identities] if earlier else [], np.int64)
    changed = np.bincount(renumbered[renumbered >= 0], minlength=len(names)) == 0
    crossovers, overlapping = _found(step, survey, changed, context)
    if earlier and not changed.all():
        context.note(f"searched the crossovers of {changed.sum():,} of {len(names):,} tracks")
        crossovers = crossovers.in_order()  # So that no passes of the many earlier ones need turning.
        for part in filter(len, (earlier.value, earlier.found.dropped)):
            crossovers = crossovers.joined(_renumbered(part, renumbered, crossovers.values))
        require_room(int((crossovers.track >= 0).all(axis=0).sum()))
        pairs = renumbered[earlier.found.overlapping]
        overlapping = np.hstack([pairs[:, pairs.min(axis=0) >= 0], overlapping])
    overlapping = np.unique(overlapping, axis=1) if overlapping.size else overlapping
    for pair in overlapping.T:
        notices.count(_OVERLAPS, 1, " with ".join(names[number] for number in pair))
    crossovers = crossovers.in_order()  # Each stage is a copy, and an archive's takes a gigabyte.
    crossovers, dropped = _filtered(crossovers, step)
    _point_out_long_links(crossovers)
    if not len(crossovers):
        notices.warn("no crossovers were found")
    found = Found(dropped, overlapping, identities, survey.remembered())
    return Search(crossovers, crossover_metrics(crossovers), found, units=crossovers.units)


def outputs(step: Cross, result: Search) -> Iterator[Output]:
    return crossover_outputs(step.save, result.value)


def _identities(step: Cross, survey: Survey, context: Context) -> tuple[str, ...]:
    longitudes = context.tag_of(context.value(step.cruises)).longitudes
    azimuths = step.min_speed_for_azimuth is not None and (step.min_speed_for_azimuth, step.min_angle)
    settings = repr((step.kind, bool(step.against), pair_names(step, survey.names), longitudes, azimuths))
    common = hashlib.sha256(settings.encode()).hexdigest()[:16]
    tracks = zip(survey.summaries, (survey.sides[0] + 2 * survey.sides[1]).tolist(), strict=True)
    return tuple(f"{common} {sides} {track.digest} {track.name}" for track, sides in tracks)


def _found(step: Cross, survey: Survey, changed: Mask, context: Context) -> tuple[Crossovers, Integers]:
    """The crossovers of the changed tracks, before any limit, and the pairs of tracks that overlap."""
    columns = _data_columns(step, survey)
    measure, units, crs = _in_common(survey, columns)
    geometry, pairs, count = geometry_for(step, measure), _pair_numbers(step, survey.names), len(changed)
    sides: list[tuple[Mask, Mask]] = [survey.sides] if step.against else []
    sides += [] if pairs is None else [(listed := np.isin(np.arange(count), pairs), listed)]
    sides += [] if changed.all() else [(changed, np.ones_like(changed))]
    wanted = Wanted(internal=step.kind != "external", external=step.kind != "internal", sides=tuple(sides))
    contacts, overlapping = search(survey, geometry, wanted, context.map)
    if pairs is not None:
        contacts = contacts.take(_listed(contacts.track, pairs, count))
        overlapping = overlapping[:, _listed(overlapping, pairs, count)]
    position = np.array(geometry.positions(contacts.point))
    passes, values, gradients = evaluate(
        survey, contacts, position, columns, step.links == "straight", context.map
    )
    tag = context.tag_of(cruises := context.value(step.cruises))
    x, y = position[0] if measure.method == "cartesian" else tag.in_range(position[0]), position[1]
    about = measure, units, gmt_name(tag, cruises.tag_name), _thinned(survey.outlines()), crs
    return Crossovers(survey.summaries, contacts.track, x, y, passes, values, gradients, *about), overlapping


def _in_common(survey: Survey, columns: Sequence[str]) -> tuple[Measure, Units, str]:
    """How the tracks are measured, their units and their reference system. Refuses tracks that differ."""
    measure = survey.groups[survey.group[0]].kind.measure
    units, systems = {}, {}
    for name, group, k in survey.tracks():
        if group.kind.measure != measure:
            raise XprocError(
                f'"{survey.names[0]}" and "{name}" are not measured alike',
                fix="Tracks that are crossed need the same kind of position, `units` and `distance_method`.",
            )
        units[name] = {
            column: unit
            for column, unit in group.kind.units
            if column not in group.filled or (column in columns and (unit or group.filled[column][k]))
        }
        systems[name] = group.kind.crs
    return measure, shared(units), shared_crs(systems)


def _renumbered(earlier: Crossovers, numbers: Integers, columns: Collection[str]) -> Crossovers:
    """Earlier crossovers with their tracks numbered as now, and -1 for those that have changed."""
    values, slopes = ({n: its[n] for n in columns if n in its} for its in (earlier.values, earlier.gradients))
    return replace(earlier, track=numbers[earlier.track], values=values, gradients=slopes)


def _listed(tracks: Integers, pairs: Integers, count: int) -> Mask:
    """Which pairs of tracks, shape (2, n), are among those asked for."""
    code = np.array([count, 1])
    return np.isin(code @ tracks, np.sort(pairs, axis=1) @ code)


def _pair_numbers(step: Cross, names: list[str]) -> np.ndarray | None:
    if (pairs := pair_names(step, names)) is None:
        return None
    numbers = positions(names)
    for name in {name for pair in pairs for name in pair} - numbers.keys():
        notices.warn("`pairs` names tracks that are not in the set", name)
    found = [pair for a, b in pairs for pair in product(numbers.get(a, ()), numbers.get(b, ()))]
    return np.array(found, np.int64).reshape(-1, 2)


def _data_columns(step: Cross, survey: Survey) -> tuple[str, ...]:
    groups = [survey.groups[number] for number in dict.fromkeys(survey.group.tolist())]
    stored = dict.fromkeys(name for group in groups for name in group.filled)
    for name in step.columns:
        if name not in stored:
            raise XprocError(
                f'no track has a column "{name}"', fix="Correct it in `columns`; `xproc info` lists a file's."
            )
    filled = {name for group in groups for name, has_value in group.filled.items() if has_value.any()}
    return step.columns or tuple(name for name in stored if name in filled)


def _thinned(points: Floats) -> Floats:
    is_break = np.isnan(points[0])
    is_end = is_break | np.roll(is_break, 1) | np.roll(is_break, -1)
    return points[:, is_end | (np.arange(len(is_end)) % (len(is_end) // _MOST_OUTLINE_POINTS + 1) == 0)]


def _filtered(crossovers: Crossovers, step: Cross) -> tuple[Crossovers, Crossovers]:
    """The crossovers that pass the step's limits, and the others. A missing speed, angle or time passes."""
    keep = np.ones(len(crossovers), bool)
    for reason, drop in _refusals(crossovers, step):
        notices.count(f"crossovers dropped {reason}", int((keep & drop).sum()))
        keep &= ~drop
    dropped = replace(crossovers.take(~keep), tracks=(), outlines=np.empty((2, 0)))
    if step.min_speed_for_azimuth is not None:
        drifting = crossovers.passes["vel"] <= _speed(step.min_speed_for_azimuth, crossovers)
        azimuth = np.where(drifting, np.nan, crossovers.passes["azim"])
        crossovers = replace(crossovers, passes={**crossovers.passes, "azim": azimuth})
    return crossovers if keep.all() else crossovers.take(keep), dropped


def _point_out_long_links(crossovers: Crossovers) -> None:
    is_long = crossovers.passes["is_long"] > 0
    culprit = np.where(is_long[0], crossovers.track[0], crossovers.track[1])[is_long.any(axis=0)]
    for number, count in enumerate(np.bincount(culprit).tolist()):
        notices.count(_LONG_LINKS, count, crossovers.tracks[number].name)


def _speed(limit: Speed, crossovers: Crossovers) -> float:
    return limit.in_data_units(crossovers.measure.metres_per_second, COORDINATE_UNIT)


def _refusals(crossovers: Crossovers, step: Cross) -> Iterator[tuple[str, Any]]:
    time, speed = crossovers.passes["time"], np.abs(crossovers.passes["vel"])
    if step.region:
        yield "outside `region`", ~step.region.contains(crossovers.x, crossovers.y, crossovers.geographic)
    if step.min_speed is not None:
        yield "by `min_speed`", (speed < _speed(step.min_speed, crossovers)).any(axis=0)
    if step.max_speed is not None:
        yield "by `max_speed`", (speed > _speed(step.max_speed, crossovers)).any(axis=0)
    if step.min_angle is not None:
        yield "by `min_angle`", crossovers.angle < step.min_angle
    if step.max_time_apart is not None:
        yield "by `max_time_apart`", np.abs(time[0] - time[1]) > step.max_time_apart
    if crossovers.values:
        no_value = np.all([np.isnan(both).any(axis=0) for both in crossovers.values.values()], axis=0)
        yield "because no column has a value on both tracks", no_value
