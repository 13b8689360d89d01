"""Which column of a table gets which name, from its headings and the job's `columns`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from xproc import notices
from xproc.errors import XprocError, some_of, suggestion
from xproc.formats.delimited.headings import Heading, heading_of
from xproc.formats.delimited.layout import ColumnNames

PARTS = ("date", "year", "month", "day", "doy", "hour", "minute", "second")
"""Columns that together may make up the time."""
_ANGLE_PARTS = ("lon_minutes", "lat_minutes", "lon_seconds", "lat_seconds")
_AXES = {"lon": "x", "x": "x", "lat": "y", "y": "y"}


@dataclass(frozen=True)
class Field:
    """Where a named column is, and the unit that the file gives it."""

    position: int
    unit: str = ""


@dataclass(frozen=True)
class Headings:
    """A table's headings, which may be none, and where they stand."""

    headings: Sequence[Heading]
    path: Path
    line: int | None = None

    def fields(self, columns: ColumnNames | None) -> dict[str, Field]:
        """The columns to read, by our names for them."""
        if isinstance(columns, tuple):
            positions = self._listed(columns)
        elif not self.headings:
            fix = 'Name the columns in file order, as in columns = ["lon", "lat", "faa"].'
            raise XprocError("has no headings", self.path, fix=fix)
        else:
            positions = self._mapped(columns) if columns else self._all()
        units = dict(enumerate(heading.unit for heading in self.headings))
        return {name: Field(position, units.get(position, "")) for name, position in positions.items()}

    def position_of(self, written: str) -> int:
        """The column with a heading, whatever its case and spacing, with or without its unit."""
        wanted = heading_of(written)
        for same in (
            lambda heading: heading.written == written,
            lambda heading: (heading.name, heading.unit.lower()) == (wanted.name, wanted.unit.lower()),
            lambda heading: heading.name == wanted.name and not wanted.unit,
            lambda heading: heading.role == wanted.role != "",
        ):
            if found := [position for position, heading in enumerate(self.headings) if same(heading)]:  # type: ignore[no-untyped-call]
                return self._only(found, written)
        fix = suggestion(written, [heading.written for heading in self.headings], "columns")
        raise XprocError(f'has no column "{written}"', self.path, self.line, fix)

    def _only(self, positions: list[int], name: str) -> int:
        if len(positions) > 1:
            both = " and ".join(f'"{self.headings[position].written}"' for position in positions[:2])
            fix = "Choose with `columns`: a table of name = heading, or a list of names in file order."
            raise XprocError(f"the columns {both} could both be {name}", self.path, self.line, fix)
        return positions[0]

    def _by_role(self, roles: Sequence[str], taken: Sequence[int] = ()) -> dict[str, int]:
        """The columns with usual names. Our own spelling outranks the others."""
        found = {}
        for role in roles:
            fitting = [
                n for n, heading in enumerate(self.headings) if heading.role == role and n not in taken
            ]
            if fitting := [n for n in fitting if self.headings[n].name == role] or fitting:
                found[role] = self._only(fitting, role)
        return found

    def _navigation(self, chosen: dict[str, int], declined: Sequence[str] = ()) -> dict[str, int]:
        """The position and time that are not among the columns `chosen`."""

        def free(*roles: str) -> dict[str, int]:
            wanted = [role for role in roles if role not in chosen and role not in declined]
            return self._by_role(wanted, list(chosen.values()))

        found = {} if {"x", "y"} <= chosen.keys() else free("lon", "lat")
        if {"lon", "lat"} <= {*found, *chosen}:
            found |= free(*_ANGLE_PARTS)
        else:
            found |= free("x", "y")
        if "time" not in declined:
            found |= free("time", "date")
            if "date" not in {*found, *chosen} and (free("year") or "year" in chosen):
                found |= free(*PARTS)
            elif "date" in found and "time" not in {*found, *chosen} and free("hour"):
                found |= free("hour", "minute", "second")
        return found

    def _all(self) -> dict[str, int]:
        roles = {position: role for role, position in self._navigation({}).items()}
        names = [roles.get(position, heading.name) for position, heading in enumerate(self.headings)]
        notices.count("columns without a heading left out", names.count(""), self.path.name)
        return {
            name: self._only([n for n, other in enumerate(names) if other == name], name)
            if names.count(name) > 1
            else position
            for position, name in enumerate(names)
            if name
        }

    def _mapped(self, columns: dict[str, str]) -> dict[str, int]:
        chosen = {name: self.position_of(heading) for name, heading in columns.items() if heading}
        return self._navigation(chosen, list(columns)) | chosen

    def _listed(self, columns: tuple[str, ...]) -> dict[str, int]:
        listed = [heading_of(name) for name in columns]
        for position, (ours, theirs) in enumerate(zip(listed, self.headings, strict=False)):
            if ours.name and _contradicts(ours, theirs, listed):
                found = some_of((heading.written for heading in self.headings), 12)
                cause = (
                    f'column {position + 1} is headed "{theirs.written}", but `columns` says "{ours.written}"'
                )
                fix = f'Follow the headings ({found}), or choose by heading: columns = {{ lon = "..." }}.'
                raise XprocError(cause, self.path, self.line, fix)
        notices.count(
            "columns after those in `columns` left out", len(self.headings[len(listed) :]), self.path.name
        )
        roles = {n: role for role, n in Headings(listed, self.path)._navigation({}).items()}
        return {roles.get(position, name): position for position, name in enumerate(columns) if name}


def _contradicts(ours: Heading, theirs: Heading, listed: list[Heading]) -> bool:
    """A list may rename a column, but not move a name to another, nor turn one coordinate into another."""
    if ours.name == theirs.name or not theirs.name:
        return False
    our_kind, their_kind = (
        _AXES.get(h.role, "time" if h.role in ("time", "date") else "") for h in (ours, theirs)
    )
    if our_kind and their_kind:
        return our_kind != their_kind
    return any(theirs.name == other.name or (their_kind and theirs.role == other.role) for other in listed)
