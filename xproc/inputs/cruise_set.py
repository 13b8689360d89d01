"""A set of tracks, known by its files, and reading it a batch at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from xproc import notices
from xproc.errors import Fault, XprocError, some_of
from xproc.formats.mgd77.cruise import FORMATS, split_by_survey
from xproc.inputs.preparation import as_recalculated, as_stored, leg_starts
from xproc.inputs.tags import TrackFile, read_file
from xproc.inputs.track_names import ByName
from xproc.job.inputs.cruises import Cruises
from xproc.job.inputs.tags import Tag
from xproc.tracks import legs
from xproc.tracks.columns import Columns
from xproc.tracks.corrections import Corrections, corrected
from xproc.tracks.track import Track, has_value

# Batches depend on the files alone, never on the number of workers, so that outputs do not either.
_BATCH_BYTES = 8_000_000
_FEWEST_BATCHES = 8
_LEAST_FILE_BYTES = 50_000  # Opening any file costs about as much as reading this many bytes.


class Stages(NamedTuple):
    """One track, with the same records, at each stage of its preparation."""

    stored: Track
    recalculated: Track
    corrected: Track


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
    corrections: tuple[Corrections, ...] = ()
    only: frozenset[str] | None = None
    """If given, tracks with other names are left out too."""

    def batches(self, corrections: Sequence[Corrections] = ()) -> list[CruiseSet]:
        """The set in parts of a convenient size for one task, each with the corrections that it may need."""
        self._require_sound()
        wanted = (file for file in self.files if file.may_hold_many or self._allows(file.name))
        sizes = {file: max(file.path.stat().st_size, _LEAST_FILE_BYTES) for file in wanted}
        size = enough = min(_BATCH_BYTES, max(_BATCH_BYTES // 8, sum(sizes.values()) // _FEWEST_BATCHES))
        groups: list[list[TrackFile]] = []
        for file, own in sizes.items():
            if size >= enough:
                groups.append([])
                size = 0
            groups[-1].append(file)
            size += own
        # Each task carries only what concerns its files, or the whole would grow with their number squared.
        settings = self.settings.model_copy(update={"include": None, "exclude": (), "weight": 1.0})
        whole = replace(self, settings=settings, corrections=tuple(corrections))
        return [whole._part(files) for files in groups]

    def _part(self, files: list[TrackFile]) -> CruiseSet:
        names = frozenset(file.name for file in files)
        part = replace(self, files=tuple(files), promised=self.promised & names)
        if self.settings.legs or any(file.may_hold_many for file in files):
            return part
        return replace(
            part,
            included=self.included.only(names),
            excluded=self.excluded.only(names),
            weights=self.weights.only(names),
            corrections=tuple(table.only(sorted(names)) for table in self.corrections),
            only=None,
        )

    def tracks(self) -> Iterator[Track]:
        """Read the tracks, one file at a time, prepared as the set says and corrected."""
        return (stages.corrected for stages in self.stages())

    def stages(self) -> Iterator[Stages]:
        """As `tracks`, with the earlier stages of each."""
        self._require_sound()
        for file in self.files:
            for track in filter(self._wants, self.tracks_in(file)):
                with notices.collecting() as raised:
                    weighed = replace(track, weight=self.weights.get(track.name) or 1.0)
                    stored = as_stored(weighed, file.format, self.settings, self.tag)
                    recalculated = as_recalculated(stored, self.settings)
                columns = Columns(recalculated)
                if all(has_value(columns.or_missing(name)).any() for name in self.settings.having):
                    notices.relay(raised)
                    yield from self._legs(
                        Stages(stored, recalculated, corrected(recalculated, self.corrections))
                    )
                else:
                    notices.count("tracks left out by `having`", 1, track.name)

    def tracks_in(self, file: TrackFile) -> list[Track]:
        """All that a file holds, as read."""
        tracks = read_file(file, self.tag)
        if file.format in FORMATS and self.tag.several_surveys == "split":
            tracks = [survey for track in tracks for survey in split_by_survey(track)]
        names = [track.name for track in tracks]
        if names and file.name in self.promised and file.name not in names:
            cause = (
                f'the cruise "{file.name}" was asked for, but the tracks in this file are {some_of(names)}'
            )
            raise XprocError(cause, file.path, fix="Name those tracks in `include`.")
        return tracks

    def _wants(self, track: Track) -> bool:
        chosen = self.included.get(track.name) and not self.excluded.get(track.name)
        return bool(chosen) and self._allows(track.name)

    def _allows(self, name: str) -> bool:
        return self.only is None or name in self.only or name in self._cruises_of_only

    @cached_property
    def _cruises_of_only(self) -> frozenset[str]:
        return frozenset(map(legs.whole_cruise, self.only or ()) if self.settings.legs else ())

    def _legs(self, whole: Stages) -> Iterator[Stages]:
        """A track's legs, with the corrections that name them; the track itself if it is not to be split."""
        if self.settings.legs is None:
            yield whole
            return
        starts = leg_starts(whole.recalculated, self.settings.legs, self.tag)
        for stored, recalculated, leg in zip(*(legs.split(stage, starts) for stage in whole), strict=True):
            if self.only is None or not self.only.isdisjoint((leg.name, whole.stored.name)):
                yield Stages(stored, recalculated, corrected(leg, self.corrections))

    def _require_sound(self) -> None:
        if self.faults:
            raise XprocError("\n".join(map(str, self.faults)))


def require_distinct(names: Iterable[str]) -> None:
    """Refuse two tracks of one name: their crossovers and corrections could not be told apart."""
    seen: set[str] = set()
    for name in names:
        if name in seen:
            fix = (
                'Rename one, or set segments = "breaks" on the tag if its `>` lines do not start new tracks.'
            )
            raise XprocError(f'two files hold a track called "{name}"', fix=fix)
        seen.add(name)
