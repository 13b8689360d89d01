"""Listings of crossovers: their columns, and the text of x2sys_list, which x2sys_solve reads."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.arrays import Integers
from xproc.errors import XprocError
from xproc.formats.table import ISO_TIME, time_type
from xproc.formats.text.cells import SPACES
from xproc.formats.text.files import read_bytes, read_utf8
from xproc.formats.text.lines import BLANK
from xproc.formats.text.plain_records import plain_text, split_plain
from xproc.formats.text.words import as_word, leading_names
from xproc.formats.x2sys.units_line import units_line
from xproc.libraries import pl
from xproc.units import Units

_TRACKS, _TIMES = ("track_1", "track_2"), ("time_1", "time_2")
_HEAD_BYTES = 1 << 16
_WORD = r'"(?:[^"\\]|\\.)*"|[^\s,;]+'
_STEMS = {
    # Field: our column, GMT's heading, and whether there is one for each pass.
    "tracks": ("track", "track", True),
    "track-numbers": ("track_number", "ID", True),
    "time": ("time", "t", True),
    "elapsed": ("elapsed", "T", True),
    "time-difference": ("time_difference", "s_tint", False),
    "time-apart": ("time_apart", "u_tint", False),
    "dist": ("dist", "dist", True),
    "azim": ("azim", "head", True),
    "vel": ("vel", "vel", True),
    "angle": ("angle", "angle", False),
    "weight": ("weight", "weight", False),
}


def field_columns(field: str, column: str, geographic: bool) -> dict[str, str]:
    """The names of one field's columns in our tables, each with its heading in GMT's text."""
    x, y = ("lon", "lat") if geographic else ("x", "y")
    own = {"x": (x, x, False), "y": (y, y, False), "values": (column, column, True)}
    ours, theirs, is_pair = (_STEMS | own | {"difference": (f"{column}_diff", f"{column}_x", False)})[field]
    return {ours + end: theirs + end for end in (("_1", "_2") if is_pair else ("",))}


def _headings(column: str) -> dict[str, str]:
    fields = [*_STEMS, "x", "y", "values", "difference"]
    return {
        k: v
        for f in fields
        for on_globe in (True, False)
        for k, v in field_columns(f, column, on_globe).items()
    }


def write_listing(
    frame: pl.DataFrame,
    tag: str,
    column: str,
    pairs: pl.DataFrame | None,
    path: Path,
    units: Units | None = None,
) -> None:
    """Names come last, and weights as their roots, since GMT squares them.

    `pairs`, both tracks of each row, asks for a header before each pair.
    """
    names = [name for name in _TRACKS if name in frame.columns]
    frame = frame.select(frame[name] for name in sorted(frame.columns, key=names.__contains__))
    frame = frame.with_columns(_as_words(frame[name]) for name in names)
    if "weight" in frame.columns:
        frame = frame.with_columns(frame["weight"].sqrt())
    known = _headings(column)
    is_one_pass = not any(
        {name, name[:-1] + "2"} <= {*frame.columns} for name in frame.columns if name[-2:] == "_1"
    )
    headings = [known[n][:-2] if is_one_pass and n[-2:] in ("_1", "_2") else known[n] for n in frame.columns]
    body = frame.write_csv(
        include_header=False, separator="\t", datetime_format=ISO_TIME, null_value="NaN", quote_style="never"
    )
    if pairs is not None and len(frame):
        lines, start = body.split("\n"), 0
        for count, pair in pairs.select(pl.struct(pl.all()).rle()).to_series().struct.unnest().iter_rows():
            lines[start] = f"> {' - '.join(map(as_word, pair.values()))} nx = {count}\n{lines[start]}"
            start += count
        body = "\n".join(lines)
    stated = units_line(listed_units(units or {}, column)) or "#\n"
    header = f"# Tag: {tag} {column}\n# Command: xproc list\n{stated}# " + "\t".join(headings) + "\n"
    path.write_text(header + body, encoding="utf-8", newline="\n")


def listed_units(units: Units, column: str) -> dict[str, str]:
    """The units of a data column and of navigation, from those of a listing's columns, such as `dist_1`."""
    stems = {re.sub(r"_(1|2|diff)$", "", name): unit for name, unit in units.items()}
    return {name: unit for name, unit in stems.items() if name in (column, "x", "y", "dist", "vel")}


def _as_words(names: pl.Series) -> pl.Series:
    return names.replace({name: as_word(name) for name in names.unique()})


def read_listing(path: Path, column: str, fields: Sequence[str], usual: Sequence[str]) -> pl.DataFrame:
    """A listing with our columns: `fields`, else those of its headings, else `usual` and any weight."""
    data = read_utf8(path)
    comments, line, words = _split(data[: data.find(b"\n", _HEAD_BYTES) + 1 or None])
    if not len(words):
        comments, line, words = _split(data)
    for number, comment in enumerate(comments, start=1):
        if len(comment) == 3 and comment[0] == "Tag:" and comment[2] != column:
            raise XprocError(f'this lists "{comment[2]}", not "{column}"', path, number, "Change `column`.")
    names = _column_names(column, fields, comments, usual, words.list.len()[0] if len(words) else 0)
    line, cells = _plain_cells(data, names) or _any_cells(data, names, path)
    return pl.DataFrame(
        [_parsed(its.alias(name), path, line) for its, name in zip(cells, names, strict=True)]
    )


def _split(data: bytes) -> tuple[list[list[str]], Integers, pl.Series]:
    """The words of each line above the first row, then the line number and the words of each row."""
    text = pl.read_lines(io.BytesIO(data)).to_series() if data else pl.Series(dtype=pl.String)
    text = text.str.strip_chars()
    is_row = ~text.str.contains(BLANK) & ~text.str.contains('^[#>]|^"[#>][ "]')
    line, words = np.flatnonzero(is_row) + 1, text.filter(is_row).str.extract_all(_WORD)
    above = text[: line[0] - 1 if len(line) else len(text)]
    return [re.findall(r'[^\s,;"]+', comment.lstrip('"#')) for comment in above], line, words


def _plain_cells(data: bytes, names: list[str]) -> tuple[Integers, list[pl.Series]] | None:
    """The rows' line numbers and columns, quickly, if the listing is as clean as programs write it."""
    texts = [k for k, name in enumerate(names) if name in (*_TRACKS, *_TIMES)]
    plain = None if b";" in data else plain_text(data, 0, SPACES, len(names), texts)
    if not plain or not (cells := split_plain(plain)):
        return None
    if any(its.has_nulls() or (its.dtype.is_float() and np.isinf(its.to_numpy()).any()) for its in cells):
        return None
    return plain.first_line + np.arange(len(cells[0])), cells


def _any_cells(data: bytes, names: list[str], path: Path) -> tuple[Integers, list[pl.Series]]:
    _, line, words = _split(data)
    if len(wrong := np.flatnonzero(words.list.len() != len(names))):
        cause = f"there are {len(words[int(wrong[0])])} values here, not {len(names)} ({', '.join(names)})"
        raise XprocError(cause, path, int(line[wrong[0]]), "Mend the line, or say what it holds in `fields`.")
    return line, [words.list.get(k) for k in range(len(names))]


def read_binary_listing(
    path: Path, column: str, fields: Sequence[str], types: Sequence[np.dtype]
) -> pl.DataFrame:
    """As `read_listing`, for packed records. One of NaNs alone stands for a `>` line."""
    names, data = _columns_of(fields, column), read_bytes(path)
    if len(types) != len(names):
        cause = f"there are {len(types)} `types` for {len(names)} numbers ({', '.join(names)})"
        raise XprocError(cause, path, fix="Give one for each.")
    record = np.dtype(list(zip(names, types, strict=True)))
    if spare := len(data) % record.itemsize:
        cause = f"ends {spare} bytes into a record of {record.itemsize}"
        raise XprocError(cause, path, fix="Check the number and the types of its columns.")
    stored = np.frombuffer(data, record)
    with np.errstate(invalid="ignore"):
        frame = pl.DataFrame({name: stored[name].astype(np.float64) for name in names})
    if np.isinf(numbers := frame.to_numpy()).any():
        raise XprocError("holds an infinite number", path, fix="Check the types and their byte order.")
    return frame.filter(~np.isnan(numbers).all(axis=1))


def _columns_of(fields: Sequence[str], column: str) -> list[str]:
    names = [] if "track-numbers" in fields and "tracks" not in fields else ["tracks"]
    in_order = [*dict.fromkeys(field for field in fields if field != "tracks"), *names]
    return [name for field in in_order for name in field_columns(field, column, True)]


def _column_names(
    column: str, fields: Sequence[str], comments: list[list[str]], usual: Sequence[str], width: int
) -> list[str]:
    columns = partial(_columns_of, column=column)
    if fields:
        return columns(fields)
    ours = {heading: name for name, heading in _headings(column).items()}
    ours = {heading.lower(): name for heading, name in ours.items()} | ours
    for words in reversed(comments):
        comment = [word if word in ours else word.lower() for word in words]
        if comment and set(comment) <= ours.keys() and len(set(comment)) == len(comment):
            return [ours[heading] for heading in comment]
    if width != len(columns(usual)) + 1:
        if comments and len(comments[-1]) == width and comments[-1][0] not in ("Tag:", "Command:"):
            notices.warn(
                f"the listing's headings are not known, so it was read as {', '.join(columns(usual))}; "
                "see `fields`"
            )
        return columns(usual)
    notices.warn("the listing has no known headings, so its last number was taken as a weight; see `fields`")
    return columns([*usual, "weight"])


def _parsed(words: pl.Series, path: Path, line: Integers) -> pl.Series:
    if words.dtype.is_float():
        return words
    if words.name in _TRACKS:
        try:
            return words.replace({w: leading_names(w, 1)[0][0] for w in words.unique() if w.startswith('"')})
        except ValueError as error:
            raise XprocError(str(error), path) from None
    words = words.str.strip_chars('"').str.replace("\N{MINUS SIGN}", "-", literal=True)
    if words.name in _TIMES:
        values = (
            words.str.strip_suffix("Z")
            .str.to_datetime(ISO_TIME, time_unit="us", strict=False)
            .cast(time_type())
        )
    else:
        values = words.cast(pl.Float64, strict=False).replace([np.inf, -np.inf], None)
    if len(bad := np.flatnonzero(values.is_null() & ~words.str.contains("(?i)^-?nan$"))):
        cause = f'"{words[int(bad[0])]}" cannot be read as {words.name}'
        raise XprocError(cause, path, int(line[bad[0]]), "Mend the line, or say what it holds in `fields`.")
    return values
