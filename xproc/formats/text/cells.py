"""One line at a time: the cells of small files such as lists of tracks, and of the head of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from xproc.formats.text.files import content_lines

SPACES = " "
"""The delimiter that stands for any run of spaces and tabs."""
MISSING_WORDS = ("", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "*")
"""What stands for a missing number or time, in lower case."""
QUOTED = r'"(?:[^"]|"")*"'
GUARDED = r"^'('*(?:\s*[-=+@]|[\t\r]))"
"""The start of a text that is marked so that a spreadsheet does not run it as a formula."""
FORTRAN_EXPONENT = r"([\d.])[dD]([-+]?\d+)$"
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def cell_pattern(delimiter: str) -> str:
    """A regular expression for one cell and the delimiter after it, for both Python and polars."""
    if delimiter == SPACES:
        return rf"(?:{QUOTED}|\S+)\s"
    mark = re.escape(delimiter) if delimiter != "\t" else r"\t"
    return rf" *{QUOTED} *{mark}|[^{mark}]*{mark}"


@cache
def _cell_finder(delimiter: str) -> re.Pattern[str]:
    return re.compile(cell_pattern(delimiter))


def split_cells(line: str, delimiter: str | None = None) -> list[str]:
    """The cells of a line, without their quotes and the spaces around them.

    Without a `delimiter` it is the first that the line has of tab, semicolon, comma and `SPACES`. In a line
    with spaces, commas that all stand between digits are decimal commas: "a12 0,5" is two cells.
    """
    delimiter = delimiter or _delimiter_of(line)
    if '"' not in line:
        return line.split() if delimiter == SPACES else [cell.strip() for cell in line.split(delimiter)]
    cells = (cell[:-1].strip() for cell in _cell_finder(delimiter).findall(line + delimiter))
    return [c[1:-1].replace('""', '"').strip() if re.fullmatch(QUOTED, c) else c for c in cells]


def _delimiter_of(line: str) -> str:
    bare = re.sub(QUOTED, "q", line.strip())
    if " " in bare and not re.search(r"(?<!\d),|,(?!\d)", bare):
        bare = bare.replace(",", ".")
    return next((mark for mark in "\t;," if mark in bare), SPACES)


def cell_rows(path: Path, encoding: str | None = None) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row of a small file, split by `split_cells`.

    Blank rows, empty cells and `#` comments, also at the end of a line, are left out.
    """
    for number, line in content_lines(path, encoding):
        if cells := [cell for cell in split_cells(without_remark(line)) if cell]:
            yield number, cells


def without_remark(line: str) -> str:
    """A line without the `# comment` at its end."""
    return re.sub(rf"({QUOTED})|\s#(?:\s.*)?$", lambda found: found[1] or "", line).strip()


def parse_number(cell: str) -> float | None:
    """A finite number, which may have a decimal comma or a Fortran exponent; None for anything else.

    "1,234" is None too, since its comma may be either a decimal or a thousands mark.
    """
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        return None
    text = re.sub(FORTRAN_EXPONENT, r"\1e\2", text.replace(",", "."))
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None
