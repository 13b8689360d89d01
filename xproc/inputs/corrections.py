"""`[corrections.NAME]`: a correction table from a file, from the job, or both."""

from __future__ import annotations

from collections.abc import Iterator

from xproc.errors import Fault
from xproc.formats.correction_table import read_corrections
from xproc.inputs.source import Source
from xproc.job.inputs.corrections import CorrectionTable
from xproc.tracks.corrections import Correction, Corrections
from xproc.tracks.terms import parse_terms


def load(settings: CorrectionTable, source: Source) -> Corrections:
    from_file = read_corrections(settings.file.path).rows if settings.file else ()
    inline = (Correction(row.cruise, row.column, parse_terms(row.subtract)) for row in settings.rows)
    return Corrections((*from_file, *inline))


def faults(settings: CorrectionTable, source: Source) -> Iterator[Fault]:
    """A table is small, so reading it is the check: a bad row raises."""
    source.value_at(source.address)
    yield from ()
