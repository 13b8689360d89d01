"""Columns of text as numbers and angles. What cannot be read is NaN; `records.py` says where."""

from __future__ import annotations

import re

import numpy as np

from xproc import notices
from xproc.arrays import Floats, Mask
from xproc.formats.text.cells import FORTRAN_EXPONENT, MISSING_WORDS
from xproc.libraries import pl

NUMBER = r"^[-+\u2212]?[.,]?\d[\d.,' \u202f]*(?:[eEdD][-+]?\d+)?$"
"""A cell that is meant as a number, however it is written."""
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+(?:[{1}]\d*)?$"
_EITHER_WAY = r"^[-+]?[1-9]\d{{0,2}}[{0}]\d{{3}}$"
_SPACE_GROUPED = _GROUPED.format(" '\u2019\u202f\u2009", ".,")
_PART = r"\d+(?:\.\d*)?"
_ANGLE = (
    rf"(?i)^(?P<before>[NSEW])?\s*(?P<sign>[-+])?(?P<degrees>{_PART})"
    rf"(?:(?:\s*[°º˚:d]\s*|[\s-]+)(?P<minutes>{_PART})(?:(?:\s*['\u2032\u2019:m]\s*|[\s-]+)(?P<seconds>{_PART}))?)?"
    r"""\s*(?:[°º˚'"\u2032\u2033\u2019\u201d]|''|deg)?\s*(?P<after>[NSEW])?$"""
)
_DOTTED = r"^(\D*\d{1,3})\.(\d\d)\.(\d\d)"
_STAND_IN = re.compile(r"-?(9{3,}(\.9+|\.25)?|99\.99+|(?<=-)99\.9|3276[78]|2147483648|.*e\+[23]\d)")


class AmbiguityError(Exception):
    """A column can be read in two ways. `row` shows it, and `fix` names the key that settles it."""

    def __init__(self, row: int, cause: str, fix: str) -> None:
        self.row, self.cause, self.fix = row, cause, fix


def as_floats(cells: pl.Series) -> Floats:
    """Plain decimal numbers as an array, with NaN for anything else."""
    return np.asarray(
        (cells if cells.dtype == pl.Float64 else cells.cast(pl.Float64, strict=False)).to_numpy()
    )


def matching(cells: pl.Series, pattern: str) -> Mask:
    """Which cells a regular expression matches."""
    found = cells.str.contains(pattern)
    return np.asarray((found.fill_null(False) if found.null_count() else found).to_numpy())


def is_missing(cells: pl.Series) -> Mask:
    """Which cells are empty, or one of `MISSING_WORDS`, or the stars of an overflowed Fortran field."""
    words = cells.fill_null("").str.to_lowercase().str.strip_chars("* ")
    return np.asarray(words.is_in(MISSING_WORDS).to_numpy())


def shows_decimal_comma(cells: pl.Series) -> bool:
    """Whether some cell is a number whose comma cannot be a thousands mark."""
    with_comma = cells.filter(cells.str.contains(r"^[-+\u2212]?[\d.]*,\d+(?:[eEdD][-+]?\d+)?$"))
    return not matching(with_comma.str.strip_prefix("\u2212"), _GROUPED.format(",", ".")).all()


def parse_numbers(cells: pl.Series, decimal: str | None = None, comma_seen: bool = False) -> Floats:
    """Numbers, with Fortran exponents, decimal commas or grouped thousands.

    `decimal` is the job's key. Without it, `comma_seen` says that the file has decimal commas for certain,
    and a column that nothing settles, such as one of "1,234", raises `AmbiguityError`.
    """
    values = as_floats(cells)
    if cells.dtype != pl.String or not (np.isnan(values).any() or decimal == "comma" or comma_seen):
        return values
    text = cells.str.replace("\u2212", "-", literal=True).str.replace(FORTRAN_EXPONENT, "${1}e${2}")
    text = _without(text, " '\u2019\u202f\u2009", matching(text, _SPACE_GROUPED))
    if decimal is None:
        _refuse_ambiguous(text, "." if comma_seen else ",", "," if comma_seen else ".")
    if decimal == "comma" or (decimal is None and comma_seen):
        grouped = matching(text, _GROUPED.format(".", ","))
        if decimal is None:
            grouped = grouped & ~matching(text, _EITHER_WAY.format("."))
        text = _without(text, ".", grouped)
        if decimal:
            text = text.str.replace(".", "?", literal=True)
        return as_floats(text.str.replace(",", ".", literal=True))
    return as_floats(_without(text, ",", matching(text, _GROUPED.format(",", "."))))


def _without(text: pl.Series, marks: str, where: Mask) -> pl.Series:
    return text.str.replace_all(f"[{marks}]", "").zip_with(pl.Series(where), text) if where.any() else text


def _refuse_ambiguous(text: pl.Series, mark: str, other: str) -> None:
    """`mark` before three digits groups thousands or starts decimals: the rest of the column may say."""
    doubtful = matching(text, _EITHER_WAY.format(mark))
    if not doubtful.any():
        return
    rest = text.filter(~doubtful)
    if mark == ",":
        settled = bool(matching(rest, r"^[-+]?[\d,]*\.\d+$|^[-+]?\d+,\d{3},\d{3}").any())
    else:
        settled = bool(matching(rest, r"^[-+]?\d*\.\d+$").any() and not matching(rest, other).any())
    if not settled:
        row, name = int(doubtful.argmax()), "comma" if mark == "," else "point"
        cause = f'the {name} in "{text[row]}" may be a decimal or a thousands mark'
        raise AmbiguityError(row, cause, 'Say which marks decimals: decimal = "point" or decimal = "comma".')


def parse_angles(cells: pl.Series, hemispheres: str) -> Floats:
    """Degrees from 12.5, 12.5S, 12:30:15S, 12.30.15, S12 30.25 or 12°30'15"S. `hemispheres`: "NS" or "EW"."""
    if cells.dtype != pl.String:
        return as_floats(cells)
    text = cells.str.replace("\u2212", "-", literal=True).str.replace(r"(\d),(\d)", "${1}.${2}")
    plain = as_floats(text.str.replace(r"(\.\d*)[dD]([-+]?\d+)$", "${1}e${2}"))
    if not np.isnan(plain).any():
        return plain
    parts = text.str.replace(_DOTTED, "${1}:${2}:${3}").str.extract_groups(_ANGLE).struct.unnest()
    degrees, minutes, seconds = (as_floats(parts[name]) for name in ("degrees", "minutes", "seconds"))
    letters = (parts["before"].fill_null("") + parts["after"].fill_null("")).str.to_uppercase()
    minus = matching(parts["sign"], "-")
    wrong = (minutes > 60) | (seconds > 60) | ~matching(letters, f"^[{hemispheres}]?$")
    wrong |= (~np.isnan(minutes) & (degrees % 1 > 0)) | (~np.isnan(seconds) & (minutes % 1 > 0))
    wrong |= minus & matching(letters, ".")
    size = degrees + np.nan_to_num(minutes) / 60 + np.nan_to_num(seconds) / 3600
    signed = np.where(minus | matching(letters, hemispheres.replace("E", "").replace("N", "")), -size, size)
    return np.where(np.isnan(plain), np.where(wrong, np.nan, signed), plain)


def looks_like_stand_in(value: float) -> bool:
    """Whether a number is one that files use for a missing value."""
    return abs(value) > 99 and _STAND_IN.fullmatch(f"{value:.12g}") is not None


def point_out_stand_in(values: Floats, name: str, source: str) -> None:
    """Warn of an extreme like 9999 or -32768 that piles up, or lies well apart from the rest of `name`."""
    for extreme in {np.fmin.reduce(values), np.fmax.reduce(values)} if len(values) else ():
        if looks_like_stand_in(written := float(str(extreme))):  # str keeps a float32 short.
            rest = values[(values != extreme) & ~np.isnan(values)].astype(float)
            repeats = int((values == extreme).sum())
            piles_up = abs(extreme) >= 9999 and repeats > 10  # Resampling smears a stand-in into the data.
            if piles_up or not len(rest) or np.abs(rest - extreme).min() > 0.1 * np.ptp(rest):
                message = f"values of {written:.12g} in {name}, kept as data (`missing` declares a stand-in)"
                notices.count(message, repeats, source)
