"""Checks on the `rms_<column>` of crossovers, held to the columns that they can have."""

from __future__ import annotations

from collections.abc import Iterator

from xproc.errors import Fault, suggestion
from xproc.inputs.source import Source
from xproc.job.model import Address
from xproc.job.names import CrossoversName
from xproc.job.steps.cross import Cross
from xproc.job.steps.merge import Merge
from xproc.steps.faults.known_columns import known_columns

_RECALCULATED = ("depth", "faa", "mag")


def misspelt_columns(source: Source) -> Iterator[Fault]:
    """The checks of this step that name a column which its crossovers cannot have."""
    for name, check in source.job.checks.items():
        step, _, column = check.metric.rpartition(".rms_")
        known = _columns(source.address, column, source) if step == source.name else None
        if known is not None and column not in known:
            cause = f'step "{step}" has no metric "rms_{column}", as it compares no column "{column}"'
            yield source.job.fault(("checks", name, "metric"), cause, suggestion(column, known, "columns"))


def _columns(address: Address, sought: str, source: Source) -> set[str] | None:
    """Those that an entry's crossovers may have; None if only a run can tell."""
    entries = source.job.entries
    if isinstance(entry := entries[address], Merge):
        merged = (other for other in source.job.lineage(address) if entries[other].gives == "crossovers")
        parts = [_columns(other, sought, source) for other in merged if not isinstance(entries[other], Merge)]
    elif not isinstance(entry, Cross):
        return set(source.value(CrossoversName(address[1])).values)
    elif entry.columns:
        return set(entry.columns)
    else:
        stored = [
            known_columns(tracks, source, [sought]) for tracks in (entry.cruises, entry.against) if tracks
        ]
        parts = [None if own is None else {*own, *_RECALCULATED} for own in stored]
    return None if None in parts else {column for part in parts for column in part or ()}
