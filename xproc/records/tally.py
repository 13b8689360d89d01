"""Taking fingerprints of columns that arrive in parts."""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from typing import TypeAlias

from xproc.libraries import np, pl
from xproc.records.fingerprint import Fingerprint, Kind

Cells: TypeAlias = "np.ndarray | pl.Series"
Batch: TypeAlias = Mapping[str, Cells]
"""Some rows of a table or a grid, by column."""

# A prime, so that no row length of a grid repeats the weights; and small enough for the processor's cache.
_PERIOD = 32749


def fingerprints_of(batches: Iterable[Batch]) -> dict[str, Fingerprint]:
    """One for each column. Where the batches end changes nothing beyond rounding."""
    tallies: dict[str, Tally] = defaultdict(Tally)
    for batch in batches:
        for name, cells in batch.items():
            tallies[name].add(cells)
    return {name: tally.fingerprint() for name, tally in tallies.items()}


def kind_of(cells: Cells) -> Kind:
    if isinstance(cells, np.ndarray) or cells.dtype.is_numeric():
        return "number"
    return "time" if cells.dtype.is_temporal() else "text"


def as_numbers(cells: Cells) -> np.ndarray:
    """Numbers, or times as seconds since 1970, with NaN for missing."""
    if isinstance(cells, np.ndarray):
        return cells.ravel()
    return (cells.dt.epoch("us") / 1e6 if kind_of(cells) == "time" else cells).to_numpy()


@cache
def _weights() -> np.ndarray:
    """0.5 to 1.5, with either sign. They are part of the lock's format."""
    stream = hashlib.shake_128(b"xproc fingerprint 1").digest(2 * _PERIOD)
    uniform = (np.frombuffer(stream, "<i2") + 0.5) / 32768
    return np.asarray(uniform + np.copysign(0.5, uniform))


class Tally:
    """The running sums of one column."""

    def __init__(self) -> None:
        self.kind: Kind = "number"
        self.rows = self.count = 0
        self.total = self.squares = self.projected = 0.0
        self._texts, self._starts = hashlib.sha256(), hashlib.sha256()
        self._last_text: str | None = None

    def add(self, cells: Cells) -> None:
        if not len(cells):
            return
        self.kind = kind_of(cells)
        if self.kind == "text" and not isinstance(cells, np.ndarray):
            self._add_text(cells)
            return
        values = as_numbers(cells)
        while len(values):
            weights = _weights()[self.rows % _PERIOD :][: len(values)]
            self._add_block(values[: len(weights)].astype(np.float64, copy=False), weights)
            values = values[len(weights) :]

    def _add_block(self, values: np.ndarray, weights: np.ndarray) -> None:
        # einsum rather than dot, whose sums depend on the number of threads.
        count, squares = len(values), np.einsum("i,i", values, values)
        if not math.isfinite(squares):
            present = np.abs(values) < 1e140
            count, values = int(np.count_nonzero(present)), np.where(present, values, 0.0)
            squares = np.einsum("i,i", values, values)
        self.rows += len(values)
        self.count += count
        self.total += float(np.einsum("i->", values))
        self.squares += float(squares)
        self.projected += float(np.einsum("i,i", values, weights))

    def _add_text(self, cells: pl.Series) -> None:
        """Digest each change of value, and its row: a track's name is the same for thousands of rows."""
        texts = cells.cast(str).fill_null("")
        starts = (texts != texts.shift(1, fill_value=self._last_text)).fill_null(True).arg_true()
        self._texts.update((texts.gather(starts) + "\0").str.join("").item().encode())
        self._starts.update((starts.to_numpy().astype("<i8") + self.rows).tobytes())
        self._last_text = texts[-1]
        self.rows += len(texts)
        self.count += int((texts != "").sum())

    def fingerprint(self) -> Fingerprint:
        if self.kind == "text":
            digest = hashlib.sha256(self._texts.digest() + self._starts.digest()).hexdigest()[:16]
            return Fingerprint(kind="text", count=self.count, digest=digest)
        count = max(self.count, 1)
        return Fingerprint(
            kind=self.kind,
            count=self.count,
            mean=self.total / count,
            rms=math.sqrt(self.squares / count),
            projection=self.projected / math.sqrt(count),
        )
