"""E77 errata (Chandler and Wessel, SOEST): reviewed fixes to one version of one cruise."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.mgd77 import header
from xproc.formats.mgd77.amendments import Adjustment, Amendments, amended
from xproc.formats.mgd77.fields import CARD_FIELDS, STANDARD, TEXTS
from xproc.formats.mgd77.options import CruiseOptions, ErrataKind
from xproc.formats.text.cells import parse_number
from xproc.formats.text.files import content_lines, read_text
from xproc.tracks.track import Track

_FIRST_LINE = re.compile(
    r"#\s*Cruise\s+\S+\s+ID\s+(.*?)\s*MGD77 FILE VERSION:\s*(\d*)\s*N_RECS:\s*(\d{1,15})"
)
_STATUS = re.compile(r"([YN?])\s+Errata table verification status")
_FIX = re.compile(r"([YN?])-([EWI])-.+?-(\w+)-(\d{1,3}):(.*)")
_RECORD = re.compile(r"([YN?])\s+\S+\s+(\S+)\s+(\d{1,15})\s+(0|[A-E]+)-(0|[A-X]+)-(0|[A-X]+)(?:\s.*)?")
_NAVIGATION_FLAGS = {
    "A": ("time",), "B": (), "C": ("time", "lat", "lon"), "D": ("lat", "lon"), "E": ("time", "lat", "lon"),
}  # fmt: skip
_FIELD_FLAGS = {
    chr(ord("A") + position): name if name in STANDARD else "time"
    for position, name in enumerate(name for name in CARD_FIELDS if name not in TEXTS)
}
_SCALE, _OFFSET, _UNWRAP, _RANGES = 2, 3, 13, (8, 10)
_RECALCULATIONS = {
    6: Adjustment.FREE_AIR, 7: Adjustment.IGRF_ANOMALY, 14: Adjustment.CARTER_DEPTH,
    15: Adjustment.FREE_AIR_WITH_EOTVOS,
}  # fmt: skip


def with_errata(
    track: Track, path: Path, kinds: Collection[ErrataKind], allow_unverified: bool, options: CruiseOptions
) -> Track:
    """The cruise with the accepted ("Y") errata of some kinds applied."""
    _require_same_version(track, path)
    reader, verified = _Reader(track, kinds), allow_unverified
    for number, line in content_lines(path):
        try:
            if found := _STATUS.match(line):
                verified |= found[1] == "Y"
            else:
                reader.read(line)
        except ValueError as error:
            raise XprocError(str(error), path, number, "Correct the line, or start it with N.") from None
    if not verified:
        fix = "Review them and set their status to Y, or set allow_unverified = true under `errata`."
        raise XprocError("these errata are not verified", path, fix=fix)
    revised = replace(track, header=reader.revised_header())
    return amended(revised, reader.amendments(), options)


def _require_same_version(track: Track, path: Path) -> None:
    if not (found := _FIRST_LINE.search(read_text(path))):
        fix = 'Start it with "# Cruise NAME ID SURVEY MGD77 FILE VERSION: yyyymmdd N_RECS: COUNT".'
        raise XprocError("does not say which cruise it is for", path, 1, fix)
    if "E77" in track.header:
        fix = "Leave this cruise's errata out, or read the cruise from its original file."
        raise XprocError(f'the MGD77+ file of "{track.name}" already holds errata', path, fix=fix)
    theirs = {"survey id": found[1].upper(), "file date": found[2], "record count": str(int(found[3]))}
    ours = (track.header.get("SURVEY_ID", "").upper(), track.header.get("DATE_CREAT"), str(len(track)))
    for (what, stated), actual in zip(theirs.items(), ours, strict=True):
        if stated and actual and stated != actual:
            cause = f'these errata are for another version of "{track.name}": '
            cause += f"its {what} is {actual}, not {stated}"
            raise XprocError(cause, path, 1, "Use the errata of this version, or leave the file out.")


class _Reader:
    """Gathers what the lines of one file ask for. A line that cannot be followed raises ValueError."""

    def __init__(self, track: Track, kinds: Collection[ErrataKind]) -> None:
        self._track, self._kinds = track, kinds
        self._amendments = Amendments()
        self._flagged: dict[str, list[range]] = {}
        self._revisions: dict[str, str] = {}

    def read(self, line: str) -> None:
        if found := _FIX.fullmatch(line):
            answer, severity, subject, item, message = found.groups()
            if answer == "?" and severity == "E":
                raise ValueError("this fix is undecided: it needs a Y or an N")
            if answer == "Y" and severity == "E":
                is_header = re.fullmatch(r"H\d\d", subject)
                if ("header" if is_header else "systematic") in self._kinds:
                    (self._revise if is_header else self._fix)(subject, int(item), message)
        elif found := _RECORD.fullmatch(line):
            notices.count(
                "errata not applied, as they are marked neither Y nor N", found[1] == "?", self._track.name
            )
            if found[1] == "Y":
                self._flag(found[2], int(found[3]) - 1, found[4], found[5], found[6])
        elif not line.startswith("N"):
            raise ValueError(f'"{line[:40]}" is not a line of E77 errata')

    def amendments(self) -> Amendments:
        for column, spans in self._flagged.items():
            flagged = np.zeros(len(self._track), bool)
            for span in spans:
                flagged[span.start : span.stop] = True
            self._amendments.flag(column, flagged)
        return self._amendments

    def revised_header(self) -> dict[str, str]:
        fields = {item.field for item in header.ITEMS if item.attribute in self._revisions}
        revised = header.from_attributes(header.as_attributes(self._track.header) | self._revisions)
        kept = {field: text for field, text in self._track.header.items() if field not in fields}
        return kept | {field: text for field, text in revised.items() if field in fields}

    def _revise(self, subject: str, number: int, message: str) -> None:
        """The item's title outranks its number, which does not count card 4's items alike in all files."""
        title = message.partition(":")[0].removeprefix(" Invalid").strip().replace(" ", "_")
        card = [item.attribute for item in header.ITEMS if item.card == int(subject[1:])]
        position = number - 1 - (subject == "H01")
        if title in card or 0 <= position < len(card):
            self._revisions[title if title in card else card[position]] = _recommended(message)
        else:
            notices.count("errata of an unknown kind not applied", 1, self._track.name)

    def _fix(self, column: str, item: int, message: str) -> None:
        fixes = self._amendments
        if item in _RECALCULATIONS:
            fixes.adjustments.add(_RECALCULATIONS[item])
        elif item == _UNWRAP:
            fixes.wrap_period = _number(_recommended(message))
            fixes.adjustments |= {Adjustment.UNWRAP_TWT, Adjustment.CARTER_DEPTH}
        elif item not in (_SCALE, _OFFSET, *_RANGES):
            notices.count("errata of an unknown kind not applied", 1, self._track.name)
        elif column not in _FIELD_FLAGS.values():
            raise ValueError(f'"{column}" is not a numeric column of MGD77')
        elif item in _RANGES:
            span = re.fullmatch(r"(\d+)-(\d+)", _recommended(message).strip())
            if not span or not 1 <= int(span[1]) <= int(span[2]) <= len(self._track):
                raise ValueError(f"[{_recommended(message)}] is not a range of this cruise's records")
            self._flagged.setdefault(column, []).append(range(int(span[1]) - 1, int(span[2])))
        else:
            (fixes.factors if item == _SCALE else fixes.offsets)[column] = _number(_recommended(message))

    def _flag(self, written: str, record: int, navigation: str, values: str, gradients: str) -> None:
        if not 0 <= record < len(self._track):
            raise ValueError(f"the cruise has no record {record + 1}")
        if written.lower() != "nan":
            stated = datetime.fromisoformat(written).replace(tzinfo=UTC).timestamp()
            if abs(stated - self._track.time[record]) > 1:
                raise ValueError(f"record {record + 1} is not at {written}: the line is for another version")
        chosen = {"navigation": navigation, "values": values, "gradients": gradients}
        for kind in self._kinds:
            for letter in chosen.get(kind, "").strip("0"):
                for column in _NAVIGATION_FLAGS[letter] if kind == "navigation" else [_FIELD_FLAGS[letter]]:
                    self._flagged.setdefault(column, []).append(range(record, record + 1))


def _recommended(message: str) -> str:
    if not (values := re.findall(r"\[([^\[\]]*)\]", message)):
        raise ValueError("the fix has no value in square brackets")
    return str(values[-1])


def _number(text: str) -> float:
    if (number := parse_number(text)) is None or abs(number) > 1e99:
        raise ValueError(f"[{text}] is not a number")
    return number
