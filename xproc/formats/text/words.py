"""The rows of small files that start with names: GMT's blank-separated words, or a spreadsheet's cells."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from xproc import notices
from xproc.formats.delimited.headings import heading_of, is_unit
from xproc.formats.text.cells import QUOTED, SPACES, parse_number, split_cells, without_remark
from xproc.formats.text.files import composed

T = TypeVar("T")
_RowTest = Callable[[list[str]], bool]
_ESCAPED = r'"(?:[^"\\]|\\.)*"'
_WORD = re.compile(rf"\s*({_ESCAPED}(?!\S)|\S+)")
_FIRST_HEADING = re.compile(
    r"(cruise|track|survey|line|flight|leg|file|column|field)s?_?(id|name|no|number)?|(name|id)s?"
    r"|dist(ance)?"
)
_PAIR_HEADINGS = re.compile(r"(?i)(cruise|track|line)[_ ]?[12ab],\1[_ ]?[12ab]")
_DECIMAL_COMMA_FIRST = re.compile(r"[^,]*\s[-+]?\d[\d.]*,\d+(?![\d.])")
_LONGEST_HEAD = 20


def as_word(name: str) -> str:
    """The name as it is, if it reads back so; else in double quotes."""
    is_plain = re.fullmatch(r'[^\s"#>,;][^\s,;]*', name) and name.isprintable()
    return name if is_plain else json.dumps(name, ensure_ascii=not name.isprintable())


def leading_names(line: str, count: int) -> tuple[list[str], str]:
    """Up to `count` names from the start of a line, and the rest. Raises ValueError for a broken quote."""
    names: list[str] = []
    while len(names) < count and (found := _WORD.match(line)):
        word, line = found[1], line[found.end() :]
        try:
            names.append(json.loads(word) if word.startswith('"') else word)
        except ValueError:
            raise ValueError(f'{word} is not a quoted name. Write it like "line 10".') from None
    return names, line.strip()


@dataclass(frozen=True)
class Row:
    """One way to split a line: its names, and the cells after them that are not empty."""

    names: list[str]
    cells: list[str]
    delimiter: str


def parse_row(line: str, count: int, parse: Callable[[Row], T], is_csv: bool = False) -> T:
    """What `parse` makes of a line that starts with `count` names, split in the first way that it takes.

    Blanks come first, as in GMT. If it raises ValueError for every way, the first error stands. `is_csv` says
    that other lines show commas to be the file's delimiter: "line 10,5" then has no decimal comma.
    """
    errors = []
    for row in _splits(line, count, is_csv):
        try:
            return parse(row)
        except ValueError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return parse(Row(leading_names(line, count)[0], [], SPACES))


def _splits(line: str, count: int, is_csv: bool) -> Iterator[Row]:
    bare = re.sub(QUOTED, "q", without_remark(line))
    is_csv = is_csv and "," in bare
    with suppress(ValueError):
        names, rest = leading_names(line, count)
        unquoted = re.sub(_ESCAPED, "", line.rstrip().removesuffix(rest)) + rest[:1]
        if not is_csv and not re.search("[,;]", unquoted):
            yield Row(
                list(map(composed, names)), _filled(split_cells(rest.partition("#")[0], SPACES)), SPACES
            )
    may_be_decimal = not is_csv and _DECIMAL_COMMA_FIRST.match(bare)
    for delimiter in (mark for mark in ("\t;" if ";" in bare or may_be_decimal else "\t,") if mark in bare):
        cells = split_cells(without_remark(line), delimiter)
        if len(cells) > count and all(re.fullmatch(r'[^"\t][^\t]*', name) for name in cells[:count]):
            yield Row(list(map(composed, cells[:count])), _filled(cells[count:]), delimiter)


def shows_commas(lines: Iterable[tuple[int, str]]) -> bool:
    """Whether a comma follows the first word of some line, where it can only be a delimiter."""
    return any(re.match(rf'(?:{QUOTED}|[^\s,;"]+) *,', line) for _, line in lines)


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def below_headings(
    lines: Iterable[tuple[int, str]], path: Path, is_record: _RowTest | None = None
) -> list[tuple[int, str]]:
    """Numbered lines without their `head_length`. By default a record ends with a number or a term."""
    lines = list(lines)
    rows = [_filled(split_cells(without_remark(line))) or [""] for _, line in lines[:_LONGEST_HEAD]]
    return lines[head_length(rows, path, is_record or _ends_with_number) :]


def head_length(rows: list[list[str]], path: Path, is_record: _RowTest) -> int:
    """How many rows are headings such as `track,weight`, titles above them, or units below.

    The head ends before the first record. Without headings, a title cannot be told from a damaged row.
    """
    for end, cells in enumerate(rows[:_LONGEST_HEAD], start=1):
        if is_record(cells) or cells[0].startswith("#"):
            break
        if _are_headings(cells):
            has_units = end < len(rows) and all(map(is_unit, rows[end])) and not is_record(rows[end])
            notices.count("lines of text above the table left out", end - 1, path.name)
            if len(cells) == 1:
                notices.warn(f'"{cells[0]}" was taken as a heading', path.name)
            return end + has_units
    return 0


def _are_headings(cells: list[str]) -> bool:
    if any(cell[:1].isdigit() for cell in cells):
        return False
    return bool(
        _FIRST_HEADING.fullmatch(heading_of(cells[0]).name) or _PAIR_HEADINGS.fullmatch(",".join(cells))
    )


def _ends_with_number(cells: list[str]) -> bool:
    """A year at the end of several words is a title's."""
    if len(cells) > 3 and re.fullmatch(r"(19|20)\d\d", cells[-1]) and parse_number(cells[-2]) is None:
        return False
    return (
        len(cells) > 1
        and re.fullmatch(r"[-+\u2212]?\.?\d[\d.,eEdD+-]*(\*.*)?|(?i:nan)", cells[-1]) is not None
    )
