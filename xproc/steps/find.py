"""`find`: the tracks of an index that have some columns in some area."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xproc import notices
from xproc.arrays import Integers
from xproc.crossover.bin_index import Flags, has
from xproc.inputs import cruises as declared_cruises
from xproc.inputs.cruise_set import CruiseSet
from xproc.inputs.indexes import TagIndex
from xproc.inputs.source import Source
from xproc.job.inputs.cruises import Cruises
from xproc.job.names import CruisesName, TagName
from xproc.job.steps.find import Find
from xproc.steps.context import Context, Outcome, Output
from xproc.steps.fixed_output import output_of
from xproc.steps.named_tracks import matching_tracks

if TYPE_CHECKING:
    from xproc.formats.table import Table


@dataclass(frozen=True)
class Found:
    """The tracks that were found."""

    within: TagIndex
    """Their visits to the bins that were searched."""
    flags: Flags
    """The columns that each is listed with."""
    bins: Integers
    """Where they meet the conditions."""
    pairs: Integers
    """Those that may cross, shape (2, n)."""

    @property
    def table(self) -> Table:
        """Each track with its length in the bins that were searched, and its columns."""
        from xproc.formats.x2sys.bin_listings import tracks_table

        return tracks_table(self.within.index, self.flags, self.within.length_unit)

    def as_cruises(self, source: Source) -> CruiseSet:
        """The tracks, whole, as a set."""
        if self.within.cruises:
            cruises = source.cruises(CruisesName(self.within.cruises))
        else:
            cruises = declared_cruises.load(Cruises.model_construct(tag=TagName(self.within.tag)), source)
        names = frozenset(self.within.index.names)
        absent = names - {file.name for file in cruises.files}
        if absent and not any(file.may_hold_many and file.name not in names for file in cruises.files):
            for name in sorted(absent):
                notices.count("tracks that were found in the index but have no file", 1, name)
        return replace(cruises, only=names if cruises.only is None else names & cruises.only)


def run(step: Find, context: Context) -> Outcome[Found]:
    whole: TagIndex = context.value(step.index)
    index, bins = whole.index, whole.index.bins
    if step.region:
        index = index.visits(bins.touching(index.bin, *step.region.bounds(bins.geographic)))
    meets = has(index.flags, index.bits(step.having))
    chosen = np.bincount(index.track[meets], minlength=len(index.names)) > 0
    chosen &= index.track_flags() & index.bits(step.lacking) == 0
    flags = (whole.index if step.whole_tracks else index).track_flags()[chosen]
    reached = np.unique(index.bin[meets & chosen[index.track]])
    involved = matching_tracks(step.pairs_with, index.names, "pairs_with")[chosen]
    index = index.tracks(chosen)
    pairs = index.pairs()
    if step.self_pairs:
        pairs = np.hstack([pairs, np.tile(np.arange(len(index.names)), (2, 1))])
    pairs = pairs[:, involved[pairs].any(axis=0)]
    if not index.names:
        notices.warn("no tracks were found")
    found = Found(
        replace(whole, index=index, cruises=str(step.cruises or whole.cruises)), flags, reached, pairs
    )
    return Outcome(found, {"tracks": len(index.names), "bins": len(reached), "pairs": pairs.shape[1]})


def outputs(step: Find, found: Found) -> Iterator[Output]:
    from xproc.formats.table_output import write_table
    from xproc.formats.x2sys import bin_listings

    index, suffix = found.within.index, found.within.definition.suffix
    files = [f"{name}.{suffix}" if suffix else name for name in index.names]
    for name in step.save:
        if name.suffix == ".txt":
            yield output_of(name, bin_listings.tracks_text(index, found.flags, files, found.within.gmt_tag))
        else:
            yield Output(name, partial(write_table, found.table))
    yield from (output_of(name, bin_listings.names_text(files)) for name in step.save_names)
    yield from (output_of(name, bin_listings.pairs_text(index, found.pairs)) for name in step.save_pairs)
    for name in step.save_bins:
        yield Output(name, partial(write_table, bin_listings.centres_table(index.bins, found.bins)))
