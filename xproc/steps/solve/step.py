"""`solve`: corrections from crossover differences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xproc import notices
from xproc.crossover.least_squares import fit
from xproc.formats.correction_table import write_corrections
from xproc.job.steps.solve import Solve
from xproc.steps.context import Context, Outcome, Output
from xproc.tracks.corrections import Correction, Corrections
from xproc.tracks.terms import Term


def run(step: Solve, context: Context) -> Outcome[Corrections]:
    crossovers = context.crossovers(step.crossovers)
    both = crossovers.column(step.column)
    basis = [np.ones_like(both)]
    if "time-drift" in step.model:
        basis.append(
            crossovers.passes["time"] - np.array([t.start_time for t in crossovers.tracks])[crossovers.track]
        )
    elif "distance-drift" in step.model:
        basis.append(crossovers.passes["dist"])
    used = ~np.isnan(both + sum(basis)).any(axis=0)
    notices.count(f'crossovers left out for lack of "{step.column}" or a time', int((~used).sum()))
    difference = (both[0] - both[1])[used]
    coefficients, residuals = fit(
        crossovers.track[:, used], np.array(basis)[:, :, used], difference, len(crossovers.tracks)
    )
    rows = []
    for name, (offset, *rates) in zip(crossovers.names, coefficients.tolist(), strict=True):
        drift = [
            Term(rate, "time", "T") if "time-drift" in step.model else Term(rate, "dist") for rate in rates
        ]
        rows.append(Correction(name, step.column, (Term(offset), *drift)))
    metrics = {"rms_before": np.sqrt(np.mean(difference**2)), "rms_after": np.sqrt(np.mean(residuals**2))}
    return Outcome(Corrections(tuple(rows)), metrics)


def outputs(step: Solve, corrections: Corrections) -> Iterator[Output]:
    return (Output(name, lambda path, _: write_corrections(corrections, path)) for name in step.save)
