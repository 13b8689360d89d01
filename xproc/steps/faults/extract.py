"""What is wrong with an `extract` step, as far as can be told before it runs."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from xproc.errors import Fault, suggestion
from xproc.inputs.source import Source
from xproc.job.inputs.selections import COLUMN_SETS, Selection
from xproc.job.steps.extract import Extract
from xproc.libraries import OnFirstUse
from xproc.settings import Key
from xproc.steps.faults.known_columns import known_columns
from xproc.tracks.columns import DERIVED, DERIVED_TEXTS

if TYPE_CHECKING:
    from xproc.tracks import formula
else:  # With it comes numpy.
    formula = OnFirstUse("xproc.tracks.formula")

ERROR_SUFFIX = "_correction_error"
"""After a column's name, it names the standard error of that column's correction."""


def faults(step: Extract, source: Source) -> Iterator[Fault]:
    selection, place = selection_and_place(step, source)
    yield from _archive_faults(step, selection, source)
    stored = known_columns(step.cruises, source, [name for _, name, _ in named_columns(selection)])
    if stored is not None:
        errors = {name + ERROR_SUFFIX: False for name in stored if step.corrections}
        stored = {**errors, **stored}
        yield from unknown_columns(selection, place, {*stored, *DERIVED}, source)
    if selection.where and stored and None not in stored.values():
        is_text = {name: name in DERIVED_TEXTS for name in DERIVED} | dict(stored)
        try:
            formula.parse_condition(selection.where).check(is_text)
        except ValueError as error:
            yield source.job.fault((*place, "where"), str(error))


def selection_and_place(step: Extract, source: Source) -> tuple[Selection, Key]:
    """The step's selection, and where it stands in the job."""
    is_inline = isinstance(step.selection, Selection)
    place = (*source.address, "selection") if is_inline else ("selections", str(step.selection))
    return step.resolved_selection(source.value), place


def named_columns(selection: Selection) -> Iterator[tuple[Key, str, str]]:
    """Each column that a selection names: its key, its name, and its place in a condition."""
    for key in ("columns", "require", "flagged", "unflagged"):
        for position, item in enumerate(getattr(selection, key)):
            for name in COLUMN_SETS.get(item, [item]) if key == "columns" else [item]:
                yield (key, position), name, ""
    for token in formula.parse_condition(selection.where).columns if selection.where else ():
        yield ("where",), token.value, f"at character {token.position}, "


def unknown_columns(
    selection: Selection, place: Key, known: Collection[str], source: Source
) -> Iterator[Fault]:
    for key, name, within in dict.fromkeys(named_columns(selection)):
        if name not in known:
            fix = suggestion(name, known, "columns")
            if name in DERIVED:
                fix = "It needs lon and lat, and carter needs twt too."
            elif name.endswith(ERROR_SUFFIX):
                fix = 'It needs the column before "_correction_error", and `corrections` from model = "auto".'
            yield source.job.fault((*place, *key), f'{within}no track has a column "{name}"', fix)


def _archive_faults(step: Extract, selection: Selection, source: Source) -> Iterator[Fault]:
    if not (step.archive or any(file.suffix == ".m77t" for file in step.save)) or not selection.columns:
        return
    if lacking := [name for name in ("time", "lon", "lat") if name not in selection.column_names]:
        cause = f"a cruise cannot be archived without {' and '.join(lacking)}"
        fix = "Add to the selection's `columns`, or remove that key to write every stored column."
        yield source.fault(("archive" if step.archive else "save",), cause, fix)
