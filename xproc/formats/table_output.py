"""Saving a table as CSV, TSV, GMT's text, Parquet or netCDF."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from xproc.formats.table import Table


def write_table(table: Table, path: Path, attributes: Mapping[str, str]) -> None:
    """Write a table in the format of the path's extension. Parquet and netCDF carry the attributes."""
    match path.suffix.lower():
        case ".parquet":
            _write_parquet(table, path, attributes)
        case ".nc":
            from xproc.formats.table_netcdf import write_netcdf_table

            write_netcdf_table(table, path, attributes)
        case suffix:
            _write_text(table, path, suffix)


def _write_text(table: Table, path: Path, suffix: str) -> None:
    is_gmt = suffix == ".txt"
    with path.open("wb") as stream:
        for position, frame in enumerate(table.frames()):
            frame.write_csv(
                stream,
                include_header=position == 0 and not is_gmt,
                separator="," if suffix == ".csv" else "\t",
                datetime_format="%Y-%m-%dT%H:%M:%S%.f" + ("" if is_gmt else "Z"),
                null_value="NaN" if is_gmt else "",
            )


def _write_parquet(table: Table, path: Path, attributes: Mapping[str, str]) -> None:
    parts = [pl.scan_ipc(part, glob=False) if isinstance(part, Path) else part.lazy() for part in table.parts]
    units = {f"units:{name}": unit for name, unit in table.units.items()}
    with path.open("wb") as stream:
        pl.concat(parts).sink_parquet(stream, row_group_size=262144, metadata={**attributes, **units})
