"""`merge`: one set of crossovers updated with others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xproc.crossover.crossovers import Crossovers
from xproc.crossover.merging import updated
from xproc.job.steps.merge import Merge
from xproc.steps.context import Context, Output, Result
from xproc.steps.crossover_results import crossover_metrics, crossover_outputs
from xproc.tracks.names import named_by


def run(step: Merge, context: Context) -> Result[Crossovers]:
    old = context.value(step.crossovers)
    stays = ~named_by("remove", step.remove, old.names)
    merged = old.take(stays[old.track[0]] & stays[old.track[1]])
    tracks = tuple(track for track, kept in zip(old.tracks, stays, strict=True) if kept)
    merged = replace(merged, tracks=tracks, track=(np.cumsum(stays) - 1)[merged.track])
    removed, added = len(old) - len(merged), 0
    for new in (context.value(name) for name in step.update):
        merged, added = updated(merged, new), added + len(new)
    changes = {"removed": removed, "replaced": len(old) - removed + added - len(merged), "added": added}
    return Result(merged, crossover_metrics(merged) | changes, units=merged.units)


def outputs(step: Merge, result: Result[Crossovers]) -> Iterator[Output]:
    return crossover_outputs(step.save, result.value)
