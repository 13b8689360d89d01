"""Tracks in users' files: which of them a set holds, and their batches."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from xproc import notices
from xproc.errors import Fault, XprocError, some_of
from xproc.formats.catalogue import is_mgd77
from xproc.formats.mgd77.fields import STANDARD, TEXTS
from xproc.formats.text.files import first_bytes, split_name
from xproc.inputs.track_files import TrackFile
from xproc.job.inputs.cruises import Cruises, Errata
from xproc.job.inputs.tags import Tag
from xproc.libraries import OnFirstUse
from xproc.tracks.columns import DERIVED
from xproc.tracks.names import ByName, cruise_of
from xproc.tracks.track import NAVIGATION, Track

if TYPE_CHECKING:
    from xproc.inputs import track_reading
else:  # With it come the readers, which checking a job seldom needs.
    track_reading = OnFirstUse("xproc.inputs.track_reading")

_SMALL_SET_BYTES = 5_000_000
# Batches depend on the files alone, never on the number of workers, so that outputs do not either.
_BATCH_BYTES = 8_000_000
_FEWEST_BATCHES = 8
_LEAST_FILE_BYTES = 50_000  # Opening any file costs about as much as reading this many bytes.


@dataclass(frozen=True)
class CruiseSet:
    """The files of a set. Which tracks a table holds is known only once it is read."""

    tag: Tag
    settings: Cruises
    files: tuple[TrackFile, ...]
    included: ByName[bool]
    excluded: ByName[bool]
    weights: ByName[float]
    promised: frozenset[str] = frozenset()
    """Names that were asked for, and that only the file of the same name is read for."""
    faults: tuple[Fault, ...] = ()
    """Why the set cannot be read, if it cannot."""
    chosen: frozenset[str] | None = None
    """If given, the only tracks, or cruises of legs, that are read."""

    @property
    def tag_name(self) -> str:
        return str(self.settings.tag)

    @property
    def names(self) -> frozenset[str] | None:
        return None if any(f.may_hold_many for f in self.files) else frozenset(f.name for f in self.files)

    def columns(self, sought: Collection[str] = ()) -> dict[str, bool | None] | None:
        formats = {file.format for file in self.files}
        known: dict[str, bool | None] = {}
        if formats - {"table"}:
            known = {name: name in TEXTS for name in (*STANDARD, *["top"] * ("gmt" in formats))}
        if "table" in formats and isinstance(self.tag.columns, tuple):
            known |= dict.fromkeys((*NAVIGATION, *self.tag.columns))
        is_fixed = all(
            isinstance(self.tag.columns, tuple)
            if format == "table"
            else is_mgd77(format) and format != "mgd77+"
            for format in formats
        )
        return (known or None) if is_fixed else self._columns_by_reading(sought)

    def _columns_by_reading(self, sought: Collection[str]) -> dict[str, bool | None] | None:
        """Only a small set is read, and only if its first file's headings lack a name that is sought."""
        if sum(file.path.stat().st_size for file in self.files) > _SMALL_SET_BYTES:
            return None
        headings = re.findall(r"\w+", first_bytes(self.files[0].path).decode(errors="replace"))
        if set(sought) <= {*headings, *NAVIGATION, *DERIVED}:
            return None
        try:
            with notices.collecting():
                return dict.fromkeys(name for _, track in self.read() for name in track.columns) or None
        except XprocError:  # The run reports it.
            return None

    def only(self, names: Collection[str]) -> CruiseSet:
        files = {file.name for file in self.files}
        if not any(file.may_hold_many and file.name not in names for file in self.files):
            for name in sorted(name for name in names if not {name, cruise_of(name)} & files):
                notices.count("tracks that were found in the index but have no file", 1, name)
        chosen = frozenset(names)
        return replace(self, chosen=chosen if self.chosen is None else chosen & self.chosen)

    def showing_flagged(self, columns: Collection[str]) -> CruiseSet:
        shown = {*self.tag.keep_flagged, *columns}
        shown |= {"lon", "lat"} if shown & {"lon", "lat"} else set()
        return replace(self, tag=self.tag.model_copy(update={"keep_flagged": tuple(sorted(shown))}))

    def batches(self) -> list[CruiseSet]:
        self._require_sound()
        cruises = self._chosen_cruises()
        wanted = (
            file for file in self.files if file.may_hold_many or cruises is None or file.name in cruises
        )
        sizes = [(file, max(file.path.stat().st_size, _LEAST_FILE_BYTES)) for file in wanted]
        total = sum(own for _, own in sizes)
        size = enough = min(_BATCH_BYTES, max(_BATCH_BYTES // 8, total // _FEWEST_BATCHES))
        groups: list[list[TrackFile]] = []
        for file, own in sizes:
            if size >= enough:
                groups.append([])
                size = 0
            groups[-1].append(file)
            size += own
        settings = self.settings.model_copy(update={"include": None, "exclude": (), "weight": 1.0})
        return [replace(self, settings=settings, files=tuple(files))._trimmed() for files in groups]

    def _trimmed(self) -> CruiseSet:
        """A task carries only what concerns its files, or the whole would grow with their number squared."""
        part = replace(self, promised=self.promised & {file.name for file in self.files})
        if self.settings.legs or (names := self.names) is None:
            return part
        included, excluded = self.included.only(names), self.excluded.only(names)
        return replace(
            part, included=included, excluded=excluded, weights=self.weights.only(names), chosen=None
        )

    def read(self) -> Iterator[tuple[Track, Track]]:
        self._require_sound()
        cruises = self._chosen_cruises()
        for file, track in self.tracks_in(self.files):
            is_wanted = self.included.of_cruise(track.name) and not self.excluded.of_cruise(track.name)
            if is_wanted and (cruises is None or track.name in cruises):
                weight = self.weights.of_cruise(track.name) or 1.0
                for part in track_reading.prepared(track, weight, file.format, self.settings, self.tag):
                    if self.chosen is None or not self.chosen.isdisjoint((part[0].name, track.name)):
                        yield part

    def tracks_in(self, files: Sequence[TrackFile]) -> Iterator[tuple[TrackFile, Track]]:
        """All that some files hold, as read."""
        for file, tracks in zip(files, track_reading.read_files(files, self.tag), strict=True):
            names = [track.name for track in tracks]
            if names and file.name in self.promised and file.name not in names:
                held = some_of(names)
                cause = f'the cruise "{file.name}" was asked for, but the tracks in this file are {held}'
                raise XprocError(cause, file.path, fix="Name those tracks in `include`.")
            yield from ((file, track) for track in tracks)

    def _chosen_cruises(self) -> frozenset[str] | None:
        if self.chosen and self.settings.legs:
            return self.chosen | set(map(cruise_of, self.chosen))
        return self.chosen

    def _require_sound(self) -> None:
        if self.faults:
            raise XprocError("\n".join(map(str, self.faults)))


def errata_files(errata: Errata) -> list[Path]:
    """Every file that may be some cruise's errata; which one is depends on the cruise's header."""
    files = []
    for named in errata.paths:
        inside = sorted(named.path.iterdir()) if named.path.is_dir() else None
        files += (
            [named.path] if inside is None else [path for path in inside if split_name(path)[1] == ".e77"]
        )
    return [path for path in files if path.is_file()]
