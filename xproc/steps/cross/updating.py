"""Searching only the tracks that have changed since an earlier run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xproc.arrays import Integers
from xproc.crossover.contacts import Contacts
from xproc.crossover.geometry import Geometry
from xproc.crossover.hierarchy import Wanted
from xproc.steps.context import Context
from xproc.steps.cross.searching import search
from xproc.steps.cross.staging import Staged


@dataclass(frozen=True)
class Found:
    """All that a search found, before any filter."""

    tracks: tuple[str, ...]
    """For each track, a text that changes if its contacts could: its name, its content and its sets."""
    contacts: Contacts
    overlapping: Integers
    """The pairs of tracks, shape (2, n), of which some links overlap."""


def updated(
    earlier: Found | None, tracks: Sequence[Staged], geometry: Geometry, wanted: Wanted, context: Context
) -> Found:
    """What a full search would find. Whatever lies between unchanged tracks is taken from `earlier`."""
    sets = np.array([np.ones(len(tracks)), *(side for both in wanted.sides for side in both)], int).T.tolist()
    identities = tuple(
        repr((track.summary.name, track.summary.digest, own, wanted.internal, wanted.external))
        for track, own in zip(tracks, sets, strict=True)
    )
    now = {identity: number for number, identity in enumerate(identities)}
    renumbered = np.array([now.get(identity, -1) for identity in earlier.tracks] if earlier else [], np.int64)
    changed = ~np.isin(np.arange(len(tracks)), renumbered)
    if not changed.all():
        wanted = replace(wanted, sides=(*wanted.sides, (changed, np.ones_like(changed))))
        context.note(f"searched the crossovers of {changed.sum():,} of {len(tracks):,} tracks")
    contacts, overlapping = search(tracks, geometry, wanted, context.map)
    if earlier and not changed.all():
        kept, pairs = (
            replace(earlier.contacts, track=renumbered[earlier.contacts.track]),
            renumbered[earlier.overlapping],
        )
        contacts = Contacts.joined([kept.take(kept.track.min(axis=0) >= 0), contacts])
        overlapping = np.hstack([pairs[:, pairs.min(axis=0) >= 0], overlapping])
    order = np.lexsort((*contacts.fraction[::-1], *contacts.record[::-1], *contacts.track[::-1]))
    return Found(identities, contacts.take(order), np.unique(overlapping, axis=1))
