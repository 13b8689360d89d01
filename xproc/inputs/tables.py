"""`[tables.NAME]`: a table in a file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from xproc.inputs.source import Source
from xproc.job.inputs.tables import TableFile

if TYPE_CHECKING:
    from xproc.formats.table import Table


def load(settings: TableFile, source: Source) -> Table:
    from xproc.formats.table_input import read_table_file

    return read_table_file(settings.file.path, settings)
