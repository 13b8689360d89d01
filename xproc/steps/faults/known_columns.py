"""The columns that tracks will have, as far as the job tells before it runs."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from xproc.inputs.source import Source
from xproc.job.entries import TrackStep
from xproc.job.names import CruisesName, SelectionName
from xproc.settings import values_of


def known_columns(
    tracks: CruisesName, source: Source, sought: Collection[str]
) -> Mapping[str, bool | None] | None:
    """As `Tracks.columns`, but it follows the columns through steps that have not run."""
    made: dict[str, bool | None] = {}
    for _ in source.job.entries:  # A faulty job may go round in a circle.
        if not (address := source.job.address_of(tracks)):
            break
        step = source.job.entries[address]
        if not isinstance(step, TrackStep):
            stored = source.value(tracks).columns(set(sought) - made.keys())
            return None if stored is None else {**stored, **made}
        if (chosen := chosen_columns(step, source)) is None:
            break
        if chosen:
            return dict.fromkeys(chosen) | made
        made |= dict.fromkeys(step.made_columns, False)
        tracks = step.cruises
    return None


def chosen_columns(step: TrackStep, source: Source) -> Sequence[str] | None:
    """The step's `chosen_columns`; None if it names a selection that the job does not have."""
    is_whole = all(source.job.address_of(name) for _, name in values_of(SelectionName, step))
    return step.chosen_columns(source.value) if is_whole else None
