"""GMT's correction table: `track column term term ...`, one row a line."""

from __future__ import annotations

from pathlib import Path

from xproc.errors import XprocError
from xproc.formats.text import content_lines
from xproc.tracks.corrections import Correction, Corrections
from xproc.tracks.terms import parse_terms


def read_corrections(path: Path) -> Corrections:
    """The table in a file."""
    rows = []
    for number, line in content_lines(path):
        words = line.split(maxsplit=2)
        if len(words) < 3:
            raise XprocError("the row is incomplete", path, number, "Write a track, a column and its terms.")
        try:
            rows.append(Correction(words[0], words[1], parse_terms(words[2])))
        except ValueError as error:
            raise XprocError(str(error), path, number) from None
    return Corrections(tuple(rows))


def write_corrections(corrections: Corrections, path: Path) -> None:
    """Write a table that GMT reads back, with every digit."""
    lines = ("\t".join([row.track, row.column, *map(str, row.terms)]) + "\n" for row in corrections.rows)
    path.write_text("".join(lines), encoding="utf-8", newline="\n")
