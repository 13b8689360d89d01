"""Correction tables, and applying them: corrected = observed - correction."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xproc import notices
from xproc.arrays import Floats
from xproc.tracks.columns import Columns
from xproc.tracks.terms import Curve, Term
from xproc.tracks.track import Track


@dataclass(frozen=True)
class Correction:
    """The terms whose sum is subtracted from one column of one track."""

    track: str
    column: str
    terms: tuple[Term | Curve, ...]

    def evaluate(self, arguments: Callable[[str], tuple[Floats, float]]) -> Floats | float:
        """The sum. `arguments` gives a column's values at the wanted points, and its first on the track."""
        total: Floats | float = 0.0
        for term in self.terms:
            if isinstance(term, Term) and not term.column:
                total = total + term.factor
            else:
                total = total + term.evaluate(*arguments(term.column))
        return total


@dataclass(frozen=True)
class Corrections:
    """One table. Its rows all see the values as they were before the table, and repeated rows add up."""

    rows: tuple[Correction, ...]

    @cached_property
    def by_track(self) -> dict[str, list[Correction]]:
        grouped: dict[str, list[Correction]] = {}
        for row in self.rows:
            grouped.setdefault(row.track, []).append(row)
        return grouped

    def only(self, tracks: Iterable[str]) -> Corrections:
        """The rows of some tracks: what one worker needs."""
        return Corrections(tuple(row for name in tracks for row in self.by_track.get(name, ())))


def corrected(track: Track, tables: Sequence[Corrections]) -> Track:
    """The track with each table subtracted in turn."""
    for table in tables:
        columns = Columns(track)

        def arguments(name: str, columns: Columns = columns) -> tuple[Floats, float]:
            return columns[name], first_value(columns[name])

        for row in table.by_track.get(track.name, ()):
            if row.column not in track.columns or track.columns[row.column].dtype.kind != "f":
                notices.warn(f'corrections for "{row.column}" match no stored numeric column', track.name)
                continue
            observed = track.columns[row.column]
            values = observed - row.evaluate(arguments)
            lost = int((np.isnan(values) & ~np.isnan(observed)).sum())
            notices.count(
                f'values of "{row.column}" lost because their correction is missing', lost, track.name
            )
            track = track.with_columns({row.column: values})
    return track


def warn_of_unmatched(tables: Sequence[Corrections], tracks: Collection[str]) -> None:
    """Report the rows whose track is not among `tracks`."""
    for table in tables:
        for name in table.by_track.keys() - tracks:
            notices.warn("corrections match no cruise of the set", name)


def first_value(values: Floats) -> float:
    """The first value that is not missing; NaN if there is none."""
    return float(values[np.argmax(~np.isnan(values))]) if len(values) else np.nan
