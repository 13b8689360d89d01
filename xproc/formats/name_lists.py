"""Files that list tracks, or pairs of them."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import partial
from pathlib import Path

from xproc.errors import XprocError
from xproc.formats.cells import cell_rows, split_cells, without_remark
from xproc.formats.text import content_lines
from xproc.formats.words import below_headings, head_length


def read_names(path: Path, known: Collection[str]) -> list[tuple[int, str]]:
    """The name or glob on each line, with its number. `known` are the names that there are.

    It is the line's first cell if that is known, and else its first word, as in GMT.
    """
    names = []
    for number, line in below_headings(content_lines(path), path, partial(_names_tracks, known)):
        line = line.lstrip(",; \t")
        whole = (split_cells(without_remark(line), delimiter)[0] for delimiter in "\t;,")
        first = re.search(r'"([^"]+)"|([^\s,;"]+)', line)
        if name := next((cell for cell in whole if cell in known), first and (first[1] or first[2])):
            names.append((number, name))
    return names


def read_pairs(path: Path, known: Collection[str]) -> list[tuple[str, str]]:
    """The two names on each line."""
    numbered = list(cell_rows(path))
    head = head_length([names for _, names in numbered], path, partial(_names_tracks, known))
    for number, names in numbered[head:]:
        if len(names) != 2:
            fix = "Write two names a line, and start any other line with #."
            raise XprocError("this is not a pair of tracks", path, number, fix)
    return [(first, second) for _, (first, second) in numbered[head:]]


def _names_tracks(known: Collection[str], cells: list[str]) -> bool:
    return cells[0] in known or "*" in cells[0] or "?" in cells[0]
