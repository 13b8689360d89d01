"""Navigation and data at each crossover, from the staged tracks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xproc.arrays import Floats, Integers
from xproc.crossover import PASS_NAVIGATION
from xproc.crossover.contacts import Contacts
from xproc.crossover.interpolation import Interpolation, interpolate, spans_long_link
from xproc.crossover.passes import gradient_at, navigation_at
from xproc.crossover.track_figures import runs
from xproc.inputs.tracks import Mapper
from xproc.steps.cross.staging import Place
from xproc.steps.cross.survey import Survey
from xproc.tracks.navigation import Measure

_TASK_RECORDS = 200_000
_PASSES = (*PASS_NAVIGATION, "record", "link", "turn", "is_long")

ByName = dict[str, Floats]


@dataclass(frozen=True)
class _Visit:
    """One group's passes through crossovers."""

    place: Place
    how: Interpolation
    measure: Measure
    links_are_straight: bool
    columns: tuple[str, ...]
    record: Integers
    fraction: Floats
    position: Floats


def evaluate(
    survey: Survey, contacts: Contacts, position: Floats, columns: tuple[str, ...],
    links_are_straight: bool, map: Mapper,
) -> tuple[ByName, ByName, ByName]:  # fmt: skip
    """The `passes`, `values` and `gradients` of `Crossovers`, for contacts at `position` (x and y)."""
    count = len(contacts)
    of_group, record = survey.group[contacts.track.ravel()], contacts.record.ravel()
    fraction, order = contacts.fraction.ravel(), np.argsort(of_group << 32 | record)
    tasks: dict[int, list[_Visit]] = {}
    records = 0
    for number, run in runs(of_group[order]):
        group, passes = survey.groups[number], order[run]
        assert group.place is not None
        where = record[passes], fraction[passes], position.take(passes % count, axis=1)
        visit = _Visit(group.place, group.how, group.kind.measure, links_are_straight, columns, *where)
        tasks.setdefault(records // _TASK_RECORDS, []).append(visit)
        records += group.place.starts[-1]
    found = np.empty((len(_PASSES) + 2 * len(columns), 2 * count))
    done = 0
    for part in map(_evaluate_groups, list(tasks.values()), "interpolating"):
        for row, values in zip(found, part, strict=True):
            row[order[done : done + len(values)]] = values
        done += part.shape[1]
    rows = iter(found.reshape(len(found), 2, count))
    passes_by_name, values, gradients = (
        {name: next(rows) for name in names} for names in (_PASSES, columns, columns)
    )
    return passes_by_name, values, gradients


def _evaluate_groups(visits: list[_Visit]) -> Floats:
    return np.hstack([_evaluate_group(visit) for visit in visits])


def _evaluate_group(visit: _Visit) -> Floats:
    (fixes, at, stored), where = visit.place.load(), (visit.record, visit.fraction)
    passes = navigation_at(
        fixes["x"], fixes["y"], at, fixes["searched"], *where, visit.position, visit.measure,
        visit.links_are_straight,
    )  # fmt: skip
    values = {name: interpolate(column, at, *where, visit.how) for name, column in stored.items()}
    gradients = {name: gradient_at(column, at, visit.record) for name, column in stored.items()}
    is_long, gaps = np.zeros(len(visit.record), bool), visit.how.gaps
    if not gaps.auto and gaps.distance == np.inf:
        is_long = spans_long_link(at.dist, at, *where)
        for name in (name for name, column in stored.items() if np.isnan(column).any()):
            is_long |= spans_long_link(stored[name], at, *where) & ~np.isnan(values[name])
        is_long &= np.isnan(passes["time"]) | (gaps.seconds == np.inf)
    passes["is_long"], missing = is_long.astype(np.float64), np.full(len(visit.record), np.nan)
    data = (group.get(name, missing) for group in (values, gradients) for name in visit.columns)
    return np.array([*(passes[name] for name in _PASSES), *data])
