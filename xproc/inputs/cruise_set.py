"""Tracks in users' files, and what their set does to each between reading and correcting it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from xproc import notices
from xproc.crossover.stations import stations
from xproc.errors import Fault, XprocError, some_of
from xproc.formats.catalogue import is_mgd77
from xproc.formats.mgd77.errata import with_errata
from xproc.formats.mgd77.fields import STANDARD, TEXTS
from xproc.formats.text.files import companion, first_bytes, split_name
from xproc.inputs.track_files import COORDINATE_UNIT, TrackFile, gap_limits, read_files
from xproc.job.inputs.cruises import Cruises, Errata
from xproc.job.inputs.tags import Tag
from xproc.tracks import legs, recalculation
from xproc.tracks.bad_navigation import screened
from xproc.tracks.columns import DERIVED, Columns
from xproc.tracks.names import ByName, cruise_of
from xproc.tracks.track import NAVIGATION, Track, has_value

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
                yield from self._prepared(track, file.format)

    def tracks_in(self, files: Sequence[TrackFile]) -> Iterator[tuple[TrackFile, Track]]:
        """All that some files hold, as read."""
        for file, tracks in zip(files, read_files(files, self.tag), strict=True):
            names = [track.name for track in tracks]
            if names and file.name in self.promised and file.name not in names:
                cause = f'the cruise "{file.name}" was asked for, but the tracks in this file are'
                raise XprocError(
                    f"{cause} {some_of(names)}", file.path, fix="Name those tracks in `include`."
                )
            yield from ((file, track) for track in tracks)

    def _chosen_cruises(self) -> frozenset[str] | None:
        if self.chosen and self.settings.legs:
            return self.chosen | set(map(cruise_of, self.chosen))
        return self.chosen

    def _prepared(self, track: Track, format: str) -> Iterator[tuple[Track, Track]]:
        """A cruise as stored and as recalculated; or each of its legs, if the set asks for legs."""
        with notices.collecting() as raised:
            weight = self.weights.of_cruise(track.name) or 1.0
            stored = _as_stored(track, weight, format, self.settings, self.tag)
            cruise = _as_recalculated(stored, self.settings)
        columns = Columns(cruise)
        if not all(has_value(columns.or_missing(name)).any() for name in self.settings.having):
            notices.count("tracks left out, as they lack a column that `having` asks for", 1, track.name)
            return
        notices.relay(raised)
        if (asked := self.settings.legs) is None:
            yield stored, cruise
            return
        over = asked.over.in_data_units(cruise.measure.metres, COORDINATE_UNIT) if asked.over else None
        still = [(station.first, station.end) for station in stations(cruise)]
        starts = legs.starts(cruise, gap_limits(self.tag, cruise.measure), asked.turn, over, still)
        places = legs.places(cruise, starts)
        for leg in zip(legs.split(stored, starts, places), legs.split(cruise, starts, places), strict=True):
            if self.chosen is None or not self.chosen.isdisjoint((leg[0].name, track.name)):
                yield leg

    def _require_sound(self) -> None:
        if self.faults:
            raise XprocError("\n".join(map(str, self.faults)))


def _as_stored(track: Track, weight: float, format: str, settings: Cruises, tag: Tag) -> Track:
    """The track with its errata, without the fixes to be dropped, and with any made-up times."""
    if settings.errata and is_mgd77(format):
        if path := _errata_for(track, settings.errata):
            track = with_errata(track, path, settings.errata.apply, settings.errata.allow_unverified, tag)
        else:
            notices.count("cruises that have no errata file", 1, track.name)
    limit = settings.navigation.max_speed
    max_speed = limit.in_data_units(track.measure.metres_per_second, COORDINATE_UNIT) if limit else None
    track = screened(track, max_speed, settings.navigation.drop)
    if settings.recalculate.times_from_header:
        track = recalculation.with_times_from_header(track)
    return replace(
        track,
        weight=weight,
        normal_gravity=settings.normal_gravity or track.normal_gravity,
        height=tag.height,
        igrf_generation=settings.igrf_generation,
        namesakes=frozenset(name for name in track.columns if name in DERIVED and name != "time"),
    )


def _as_recalculated(track: Track, settings: Cruises) -> Track:
    """The track with the set's recalculations. Those of twt and mtf1 come first, and feed the others."""
    asked = settings.recalculate
    if asked.recorder_wrap:
        track = recalculation.unwrapped(track, asked.recorder_wrap)
    if asked.cable_offset:
        offset = asked.cable_offset.in_data_units(track.measure.metres, COORDINATE_UNIT)
        track = recalculation.with_cable_offset(track, offset, asked.cable_interpolation)
    for column in ("carter", "depth", "faa", "mag"):
        if methods := getattr(asked, column):
            if not track.geographic:
                fix = f"Remove `{column}` from `recalculate`."
                raise XprocError(
                    f'track "{track.name}" has no lon and lat to recalculate {column} at', fix=fix
                )
            fill_gaps = column == "carter" or column in asked.fill_gaps
            track = recalculation.recalculated(track, column, methods, fill_gaps, asked.sound_speed)
    return recalculation.positive_up(track) if settings.depth_positive == "up" else track


def errata_files(errata: Errata) -> list[Path]:
    """Every file that may be some cruise's errata; which one is depends on the cruise's header."""
    files = []
    for named in errata.paths:
        inside = sorted(named.path.iterdir()) if named.path.is_dir() else None
        files += (
            [named.path] if inside is None else [path for path in inside if split_name(path)[1] == ".e77"]
        )
    return [path for path in files if path.is_file()]


def _errata_for(track: Track, errata: Errata) -> Path | None:
    names = (track.name, track.header.get("CENTER_ID", ""))
    for name in (name for name in names if name and Path(name).name == name):
        for named in errata.paths:
            if inside := companion(named.path, name, ".e77"):
                return inside
            if split_name(named.path)[0] == name and named.path.is_file():
                return named.path
    return None
