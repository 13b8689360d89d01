"""What can be found wrong in an extraction before any track is read."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from xproc import notices
from xproc.errors import Fault, XprocError, suggestion
from xproc.formats.mgd77.cruise import FORMATS, first_bytes
from xproc.formats.mgd77.fields import STANDARD, TEXTS
from xproc.inputs.cruise_set import CruiseSet
from xproc.inputs.source import Source
from xproc.job.inputs.selections import COLUMN_SETS, Selection
from xproc.job.steps.extract import Extract
from xproc.settings import Key
from xproc.tracks.columns import DERIVED, DERIVED_TEXTS
from xproc.tracks.track import NAVIGATION
from xproc.tracks.where import parse_condition

_SMALL_SET_BYTES = 5_000_000


def selection_of(step: Extract, source: Source) -> tuple[Selection, Key]:
    """The step's selection, and where it stands in the job."""
    if isinstance(step.selection, Selection):
        return step.selection, (*source.address, "selection")
    return source.value(step.selection), ("selections", str(step.selection))


def faults(step: Extract, source: Source) -> Iterator[Fault]:
    selection, place = selection_of(step, source)
    yield from _archive_faults(step, selection, source)
    address = source.job.address_of(step.cruises)
    if address is None or address[0] != "cruises":
        return
    cruises = source.cruises(step.cruises)
    stored = stored_columns(cruises) or _columns_by_reading(cruises, selection)
    if stored is not None:
        yield from unknown_columns(selection, place, {*stored, *DERIVED}, source)
    if selection.where and cruises.files and all(file.format in FORMATS for file in cruises.files):
        is_text = {name: name in (*TEXTS, *DERIVED_TEXTS) for name in (*STANDARD, *DERIVED)}
        for test in parse_condition(selection.where).tests:
            try:
                test.require_alike(is_text.get)
            except ValueError as error:
                yield source.job.fault((*place, "where"), str(error))


def stored_columns(cruises: CruiseSet) -> tuple[str, ...] | None:
    """Every column that the set's tracks may store, if their formats or their tag can tell."""
    formats = {file.format for file in cruises.files}
    if not formats or formats - {"mgd77", "mgd77t", "dat", "gmt", "table"}:
        return None
    known = [*STANDARD] * bool(formats - {"table"}) + ["top"] * ("gmt" in formats)
    if "table" in formats:
        if not isinstance(cruises.tag.columns, tuple):
            return None
        known += [*NAVIGATION, *cruises.tag.columns]
    return tuple(dict.fromkeys(known))


def _columns_by_reading(cruises: CruiseSet, selection: Selection) -> tuple[str, ...] | None:
    """The columns of a small set. It is read only if its first file's headings lack a name that is used."""
    if not cruises.files or sum(file.path.stat().st_size for file in cruises.files) > _SMALL_SET_BYTES:
        return None
    headings = re.findall(r"\w+", first_bytes(cruises.files[0].path).decode(errors="replace"))
    if {name for _, name, _ in named_columns(selection)} <= {*headings, *NAVIGATION, *DERIVED}:
        return None
    try:
        with notices.collecting():
            return tuple({name for track in cruises.tracks() for name in track.columns}) or None
    except XprocError:  # The run reports it.
        return None


def named_columns(selection: Selection) -> Iterator[tuple[Key, str, str]]:
    """Each column that a selection names: its key, its name, and its place in a condition."""
    for key in ("columns", "require", "flagged", "unflagged"):
        for position, item in enumerate(getattr(selection, key)):
            for name in COLUMN_SETS.get(item, [item]) if key == "columns" else [item]:
                yield (key, position), name, ""
    for token in parse_condition(selection.where).columns if selection.where else ():
        yield ("where",), token.value, f"at character {token.position}, "


def unknown_columns(
    selection: Selection, place: Key, known: Collection[str], source: Source
) -> Iterator[Fault]:
    for key, name, within in dict.fromkeys(named_columns(selection)):
        if name not in known:
            fix = suggestion(name, known, "columns")
            if name in DERIVED:
                fix = "It needs lon and lat, and carter needs twt too."
            yield source.job.fault((*place, *key), f'{within}no track has a column "{name}"', fix)


def _archive_faults(step: Extract, selection: Selection, source: Source) -> Iterator[Fault]:
    if not (step.archive or any(file.suffix == ".m77t" for file in step.save)) or not selection.columns:
        return
    if lacking := [name for name in ("time", "lon", "lat") if name not in selection.column_names]:
        cause = f"a cruise cannot be archived without {' and '.join(lacking)}"
        fix = "Add to the selection's `columns`, or remove that key to write every stored column."
        yield source.fault(("archive" if step.archive else "save",), cause, fix)
