"""Files that list tracks, or pairs of them."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import partial
from pathlib import Path

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.text.cells import cell_rows, split_cells, without_remark
from xproc.formats.text.files import composed, content_lines
from xproc.formats.text.words import head_length


def read_names(path: Path, known: Collection[str]) -> list[tuple[int, str]]:
    """The name or glob on each line, with its number. `known` are the names that there are.

    It is the line's first cell if that is known, and else its first word, as in GMT.
    """
    lines = [(number, composed(line).lstrip(",; \t")) for number, line in content_lines(path)]
    names = [(number, _first_name(line, known)) for number, line in lines]
    rows = [
        [name, *filter(None, split_cells(line)[1:])]
        for (_, name), (_, line) in zip(names, lines, strict=True)
    ]
    names = [named for named in names[head_length(rows, path, partial(_names_tracks, known)) :] if named[1]]
    if not names:
        notices.warn("the list names no tracks", path.name)
    return names


def _first_name(line: str, known: Collection[str]) -> str:
    cells = (split_cells(without_remark(line), delimiter)[0] for delimiter in "\t;,")
    word = re.search(r'"([^"]+)"|([^\s,;"]+)', line)
    return next((cell for cell in cells if cell in known), (word[1] or word[2]) if word else "")


def read_pairs(path: Path, known: Collection[str]) -> list[tuple[str, str]]:
    """The two names on each line."""
    numbered = [(number, list(map(composed, cells))) for number, cells in cell_rows(path)]
    head = head_length([names for _, names in numbered], path, partial(_names_tracks, known))
    for number, names in numbered[head:]:
        if len(names) != 2:
            fix = "Write two names a line, and start any other line with #."
            raise XprocError("this is not a pair of tracks", path, number, fix)
    if not numbered[head:]:
        notices.warn("the list names no pairs", path.name)
    return [(first, second) for _, (first, second) in numbered[head:]]


def _names_tracks(known: Collection[str], cells: list[str]) -> bool:
    return cells[0] in known or "*" in cells[0] or "?" in cells[0]
