"""The metrics and files of any step that gives crossovers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from xproc.crossover.crossovers import Crossovers
from xproc.formats.catalogue import write_table
from xproc.formats.crossover_table import crossover_attributes, crossover_table
from xproc.libraries import OnFirstUse
from xproc.steps.context import Output

if TYPE_CHECKING:
    from xproc.formats.x2sys import crossover_file
else:  # With it come the readers of every table.
    crossover_file = OnFirstUse("xproc.formats.x2sys.crossover_file")


def crossover_metrics(crossovers: Crossovers) -> dict[str, float]:
    """Counts, and `rms_<column>` over the crossovers that have a difference in that column."""
    metrics: dict[str, float] = {
        "count": len(crossovers),
        "internal": int(crossovers.is_internal.sum()),
        "external": int((~crossovers.is_internal).sum()),
        "tracks": len(crossovers.tracks),
        "records": sum(track.records for track in crossovers.tracks),
    }
    for name, both in crossovers.values.items():
        squares = (both[0] - both[1])[~np.isnan(both).any(axis=0)] ** 2
        metrics[f"rms_{name}"] = float(np.sqrt(squares.mean())) if len(squares) else np.nan
    return metrics


def crossover_outputs(names: Iterable[str], crossovers: Crossovers) -> Iterator[Output]:
    def write(path: Path, attributes: Mapping[str, str]) -> None:
        if path.suffix.lower() == ".txt":
            path.write_bytes(crossover_file.crossover_text(crossovers))
        else:
            write_table(crossover_table(crossovers), path, {**attributes, **crossover_attributes(crossovers)})

    return (Output(name, write) for name in names)
