"""Which cruises a command line names, by GMT's rules of search."""

from __future__ import annotations

import glob
import os
import re
from pathlib import Path

from xproc.cli.gmt.draft import Draft, Keys
from xproc.cli.gmt.line import CommandLine
from xproc.cli.gmt.syntax import refusal
from xproc.formats.text.files import split_name

_SOUGHT = {".nc": "mgd77+", ".m77t": "mgd77t", ".mgd77": "mgd77", ".dat": "dat"}
"""In GMT's order of preference."""
_READ = _SOUGHT | {".a77": "mgd77", ".gmt": "gmt"}
_HIDDEN_BY = {"a": "mgd77", "c": "mgd77+", "m": "mgd77t", "t": "dat"}
_NO_CRUISES = ["gmt", "table", "netcdf", "parquet"]


def home(draft: Draft) -> str:
    if not (folder := draft.environment.get("MGD77_HOME")):
        raise refusal("MGD77_HOME is not set", "Set it to the folder of mgd77_paths.txt, or name the files.")
    return folder


def chosen_cruises(line: CommandLine, draft: Draft) -> tuple[list[str], Keys]:
    """The tag's `paths`, and the keys with which a cruise set chooses among them."""
    hidden = [option.choice(_HIDDEN_BY, letter) for option in line.all("I") for letter in option.argument]
    found = {name: _file_of(name, hidden, draft) for name in _names(line, draft)}
    for file in filter(None, found.values()):
        draft.mind_changes(draft.located(file))
    files = list(dict.fromkeys(draft.path(file) for file in found.values() if file))
    _require_distinct(files)
    sought = [name for name, file in found.items() if not file]
    if files and not sought:
        return files, {}
    if sought and not draft.environment.get("MGD77_HOME"):
        raise refusal(f'no cruise "{sought[0]}" is here', "Name its file, or set MGD77_HOME.")
    has_old_file = any(split_name(Path(file))[1] == ".gmt" for file in files)
    return [*files, *_data_folders(draft)], {
        "include": [*(glob.escape(Path(file).name) for file in files), *sought] or None,
        "prefer": [*(format for format in _SOUGHT.values() if format not in hidden), "first-path"],
        "ignore_formats": [*dict.fromkeys(hidden), *_NO_CRUISES[has_old_file:]],
    }


def _names(line: CommandLine, draft: Draft) -> list[str]:
    names = []
    for word in line.operands:
        listed = draft.names(word[1:], [draft.directory]) if word.startswith("=") else [word]
        if not listed:
            raise refusal(f'"{word[1:]}" lists no cruise')
        names += listed
    return names


def _file_of(name: str, hidden: list[str], draft: Draft) -> str | None:
    """The file that a name is, or stands for in the working directory; None if the data folders decide."""
    if format := _READ.get(split_name(Path(name))[1]):
        if format in hidden:
            raise refusal(f'"{name}" is of a format that -I hides')
        if not draft.has_file(name):
            raise refusal(f'the cruise file "{name}" was not found')
        return name
    if re.fullmatch(r"[0-9]{2}|[0-9]{4}", name):
        return None
    files = (name + extension for extension, format in _SOUGHT.items() if format not in hidden)
    return next((file for file in files if draft.has_file(file)), None)


def _require_distinct(files: list[str]) -> None:
    first: dict[str, str] = {}
    for file in files:
        if (other := first.setdefault(split_name(Path(file))[0], file)) != file:
            raise refusal(f'"{other}" and "{file}" would be cruises of one name', "List them one at a time.")


def _data_folders(draft: Draft) -> list[str]:
    """Those that mgd77_paths.txt lists; without that file, MGD77_HOME itself."""
    listing = draft.located(Path(home(draft), "mgd77_paths.txt"))
    listed = draft.lines(listing) if draft.has_file(listing) else [home(draft)]
    if not (folders := [folder for folder in listed if os.path.isdir(draft.located(folder))]):  # noqa: PTH112
        raise refusal("MGD77_HOME leads to no folder that exists", f"Check {listing}.")
    for folder in (folder for folder in listed if folder not in folders):
        draft.note(f"the folder {folder} in mgd77_paths.txt does not exist")
    return [draft.path(folder) for folder in folders]
