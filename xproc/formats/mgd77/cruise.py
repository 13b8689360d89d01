"""A cruise in any format of the MGD77 family, with the same columns in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from xproc import notices
from xproc.errors import XprocError, some_of
from xproc.formats.mgd77 import header
from xproc.formats.mgd77.amendments import amended
from xproc.formats.mgd77.binary import read_binary
from xproc.formats.mgd77.cards import read_cards, split_header
from xproc.formats.mgd77.fields import CODES, UNITS, Content, Header, standard_columns
from xproc.formats.mgd77.header_files import header_file
from xproc.formats.mgd77.options import CruiseOptions
from xproc.formats.mgd77.plus import read_plus
from xproc.formats.mgd77.tabbed import read_dat, read_tabbed
from xproc.formats.text.files import read_text, read_utf8, split_name
from xproc.tracks.track import Track


def read_cruises(format: str, path: Path, options: CruiseOptions) -> list[Track]:
    """The cruise in one file, named after the file; or one for each of its surveys, if they are split."""
    amendments = None
    if format == "mgd77+":
        content, amendments = read_plus(path)
    elif format == "gmt":
        content = read_binary(path)
    else:
        content = {"mgd77t": read_tabbed, "dat": read_dat, "mgd77": read_cards}[format](path, options)
    headers = inside = [found for found in content.headers if found]
    if not inside and (beside := header_file(path)):
        headers = _read_headers(beside, options)
    track = _track(content, headers, path, options)
    track = amended(track, amendments, options) if amendments else track
    parts = split_by_survey(track) if options.several_surveys == "split" else [track]
    is_on_top = len(inside) == len(parts) == 1
    return [replace(part, header=_own_header(part, headers, is_on_top)) for part in parts]


def _own_header(track: Track, headers: Sequence[Header], is_on_top: bool) -> Header:
    """The header that names the track's survey. The only one on top of its records is used in any case."""
    if not headers:
        return track.header
    surveys = surveys_of(track)
    # Cards have room for only eight characters of an id, so those decide if no header has all of it.
    for length in (None, 8):
        own = [survey.casefold()[:length] for survey in surveys or [track.name]]
        for found in headers:
            if found.get("SURVEY_ID", "").casefold()[:length] in own:
                return found
    if len(headers) == 1 and not (surveys and headers[0].get("SURVEY_ID")):
        return headers[0]
    named = some_of(found.get("SURVEY_ID", "no survey") for found in headers)
    if is_on_top:
        notices.warn(f"the header names another survey ({named}) than the records under it", track.name)
        return headers[0]
    notices.warn(f"the header is that of another survey ({named}), and is not used", track.name)
    return {}


read_mgd77_plus, read_mgd77t, read_mgd77, read_mgd77_dat, read_old_gmt = (
    partial(read_cruises, format) for format in ("mgd77+", "mgd77t", "mgd77", "dat", "gmt")
)


def surveys_of(track: Track) -> list[str]:
    """The survey ids in a cruise's records."""
    ids = track.columns["id"]
    is_one = ids.strides == (0,) or (ids == ids[:1]).all()
    return [str(survey) for survey in (ids[:1] if is_one else np.unique(ids)) if survey]


def split_by_survey(track: Track) -> list[Track]:
    """A track for each survey id, if there are several. Records without one go by the file's name."""
    if len(surveys_of(track)) < 2:
        return [track]
    ids = track.columns["id"]
    return [replace(track.with_records(ids == one), name=str(one) or track.name) for one in np.unique(ids)]


def _track(content: Content, headers: Sequence[Header], path: Path, options: CruiseOptions) -> Track:
    name = split_name(path)[0]
    columns = standard_columns(content.columns, name, options)
    units = UNITS | dict(content.units)
    track = Track(name, columns, units=units, codes=CODES, header=headers[0] if headers else {})
    if not len(track) and not headers:
        raise XprocError("has no records", path, fix="Remove the file, or exclude it from the cruise set.")
    if options.several_surveys == "stop" and len(surveys := surveys_of(track)) > 1:
        fix = 'Set several_surveys = "split" on the tag, or "join" if they are one cruise.'
        raise XprocError(f"holds {len(surveys)} surveys: {some_of(surveys)}", path, fix=fix)
    return track


def _read_headers(path: Path, options: CruiseOptions) -> list[Header]:
    """One file may serve a group of surveys."""
    found: list[Header] = []
    if split_name(path)[1] == ".h77":
        rest = read_utf8(path, options.encoding)
        while (split := split_header(rest, path))[0]:
            found.append(split[0])
            rest = rest[split[1] :]
    else:
        found += filter(None, map(header.from_tabbed, read_text(path, options.encoding).split("\n")))
    if not found:
        raise XprocError("holds no MGD77 header", path, fix="Fetch the file again, or remove it.")
    return found
