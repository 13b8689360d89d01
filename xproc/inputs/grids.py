"""`[grids.NAME]`: a grid file, with what the job says about it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

from xproc import notices
from xproc.errors import Fault
from xproc.formats import catalogue
from xproc.formats.grid_options import GridOptions
from xproc.grids.grid import Grid
from xproc.inputs.source import Source
from xproc.job.inputs.grids import GridFile


def load(settings: GridFile, source: Source) -> Grid:
    return _read(settings, values=True)


def files(settings: GridFile, source: Source) -> list[Path]:
    return catalogue.companions(settings.file.path, catalogue.recognised(settings.file.path, "grid"))


def faults(settings: GridFile, source: Source) -> Iterator[Fault]:
    """Reading all but the values is the check: a bad file raises."""
    header(settings)
    yield from ()


def header(settings: GridFile) -> Grid:
    """The grid without its values, and without the warnings that loading it will give."""
    with notices.collecting():
        return _read(settings, values=False)


def _read(settings: GridFile, values: bool) -> Grid:
    keys = settings.model_dump(include={field.name for field in fields(GridOptions)})
    return catalogue.read_grid(settings.file.path, GridOptions(**keys, values=values))
