"""`solve`: choose crossovers, fit them, validate the fit, and describe it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xproc import notices
from xproc.crossover.track_figures import Figures
from xproc.formats.table import Table
from xproc.formats.x2sys.correction_table import write_corrections
from xproc.job.steps.solve import Solve
from xproc.levelling.differences import Differences, rms
from xproc.libraries import pl
from xproc.steps.context import Context, Output, table_outputs
from xproc.steps.crossover_choice import chosen, with_values
from xproc.steps.solve.curves import adjusted, crossed_again
from xproc.steps.solve.fitted import fitted
from xproc.steps.solve.listed import given_crossovers
from xproc.steps.solve.models import Equations, equations
from xproc.steps.solve.result import Levelling, Solved
from xproc.steps.solve.ties import tied
from xproc.tracks.corrections import Corrections


def run(step: Solve, context: Context) -> Levelling:
    given = with_values(chosen(step, given_crossovers(step, context), context), step.column)
    system = equations(step, given, context)
    crossovers, data = system.crossovers, system.data
    unit = crossovers.units.get(step.column, "")
    with_ties = tied(step, system, context) if step.reference_grid else data
    solved = (
        adjusted(step, system) if "adjustment" in step.model else fitted(step, system, with_ties, context)
    )
    solved = replace(solved, after=crossed_again(crossovers, solved.rows, step.column, solved.after))
    cluster, clusters = _clusters(data)
    _warn_of_gaps(crossovers.names, with_ties)
    residuals, tracks = _residual_table(system, solved), _track_table(system, solved, cluster)
    metrics: dict[str, float] = {"rms_before": rms(data.value), "rms_after": rms(solved.after)}
    if step.cross_validate:
        metrics["rms_cross_validated"] = rms(solved.held_out)
    levelled = int(np.count_nonzero(with_ties.passes[: data.tracks]))
    metrics |= {"count": len(data), "tracks": levelled, "clusters": len(clusters)}
    corrections = Corrections(solved.rows, crossovers.all_units)
    return Levelling(
        corrections, {**metrics, **solved.metrics}, step.column, unit, crossovers.geographic,
        residuals, solved.parameters, tracks, clusters, solved.errors_are_estimated, solved.finding,
        units={step.column: unit, "dist": crossovers.measure.distance_unit},
    )  # fmt: skip


def outputs(step: Solve, result: Levelling) -> Iterator[Output]:
    yield from (Output(name, lambda path, _: write_corrections(result.value, path)) for name in step.save)
    yield from table_outputs(step.save_parameters, result.table)
    yield from table_outputs(step.save_residuals, Table((result.residuals,)))
    yield from table_outputs(step.save_outliers, Table((result.outliers,)))
    yield from table_outputs(step.save_tracks, Table((result.tracks,)))


def _clusters(data: Differences) -> tuple[np.ndarray, pl.DataFrame]:
    """Each track's cluster, numbered from 1 by falling size and 0 without crossovers; and their table."""
    size = np.bincount(data.cluster[data.passes > 0], minlength=data.tracks)
    number = np.where(size > 0, 1 + np.argsort(np.argsort(-size, kind="stable")), 0)
    cluster, count = number[data.cluster], int((size > 0).sum())
    members = {"tracks": cluster, "crossovers": cluster[data.track[0]], "references": cluster[data.is_fixed]}
    counts = {name: np.bincount(of, minlength=count + 1)[1:] for name, of in members.items()}
    return cluster, pl.DataFrame({"cluster": np.arange(1, count + 1), **counts})


def _warn_of_gaps(names: list[str], data: Differences) -> None:
    if not len(data):
        notices.warn("there are no crossovers to fit, so every correction is zero")
        return
    for number in np.flatnonzero(data.passes[: len(names)] == 0):
        notices.count("tracks have no crossovers to fit, and are not corrected", 1, names[number])
    floating = len(np.setdiff1d(data.cluster[data.passes > 0], data.cluster[data.is_fixed]))
    if data.is_fixed.any():
        notices.count(
            "clusters of tracks that are not linked to a reference, and keep their own mean level", floating
        )
    elif floating > 1:
        notices.count("clusters of tracks that do not cross each other, so their levels may differ", floating)


def _residual_table(system: Equations, solved: Solved) -> pl.DataFrame:
    crossovers = system.crossovers
    names = pl.Series(crossovers.names, dtype=pl.String)
    x, y = ("lon", "lat") if crossovers.geographic else ("x", "y")
    return pl.DataFrame(
        {
            "track_1": names.gather(crossovers.track[0]),
            "track_2": names.gather(crossovers.track[1]),
            "number": crossovers.passes["number"][0].astype(np.int64),
            x: crossovers.x,
            y: crossovers.y,
            "before": system.data.value,
            "after": solved.after,
            "held_out": solved.held_out,
            "weight": solved.weight,
            "outlier": solved.is_outlier.astype(np.int8),
        }
    )


def _track_table(system: Equations, solved: Solved, cluster: np.ndarray) -> pl.DataFrame:
    data = system.data
    columns = {
        "track": pl.Series(system.crossovers.names, dtype=pl.String),
        "cluster": cluster,
        "crossovers": data.passes,
        "outliers": np.bincount(data.track[:, solved.is_outlier].ravel(), minlength=data.tracks),
    }
    for when, differences in (("before", data.value), ("after", solved.after)):
        figures = Figures.by_track(data.track, differences, data.tracks)
        columns |= {f"mean_{when}": figures.mean, f"rms_{when}": figures.rms}
    offsets = solved.parameters.filter(pl.col("term") == "offset")
    for name, source in (("offset", "value"), ("offset_error", "standard_error")):
        columns[name] = offsets[source] if len(offsets) else np.full(data.tracks, np.nan)
    return pl.DataFrame(columns)
