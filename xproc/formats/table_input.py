"""Reading a table that need not hold tracks: delimited text, Parquet or netCDF."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from xproc import notices
from xproc.errors import XprocError
from xproc.formats.headings import Heading, heading_of
from xproc.formats.table import TIME, Table, as_series
from xproc.formats.table_columns import read_columns
from xproc.formats.table_fields import Headings
from xproc.formats.table_layout import ColumnLayout
from xproc.formats.table_records import table_records
from xproc.formats.text_numbers import matching, point_out_stand_in
from xproc.formats.text_options import TextOptions
from xproc.formats.text_times import parse_times, stated_scale

_ISO_TIME = r"^\d{4}-\d\d-\d\dT\d\d:\d\d"


def read_table_file(path: Path, layout: ColumnLayout) -> Table:
    """The table in a file, whose extension gives its format."""
    match path.suffix.lower():
        case ".parquet":
            frame, units = _named(*_parquet(path), path, layout)
        case ".nc" | ".nc4" | ".cdf":
            frame, units = _named(*_netcdf(path), path, layout)
        case _:
            frame, units = _delimited(path, layout)
    if frame.schema.get("cruise") != pl.String or frame["cruise"].null_count():
        return Table((frame,), units)
    return Table((frame,), units, tuple((run["value"], run["len"]) for run in frame["cruise"].rle()))


def _delimited(path: Path, layout: ColumnLayout) -> tuple[pl.DataFrame, dict[str, str]]:
    table = table_records(path, layout)
    columns, units = read_columns(table.records, table.fields, layout, join_calendar=False)
    settled = table.records.settle(columns)
    series = (as_series(name, values, is_time=name == "time") for name, values in settled.items())
    return pl.DataFrame([_with_times(column) for column in series]), units


def _with_times(column: pl.Series) -> pl.Series:
    """Text that is ISO times throughout, such as a crossover's `time_1`, as times."""
    if column.dtype == pl.String and 0 < matching(column, _ISO_TIME).sum() == column.count():
        seconds = parse_times(column, TextOptions())
        if np.isnan(seconds).sum() == column.null_count():
            return as_series(column.name, seconds, is_time=True)
    return column


def _named(
    frame: pl.DataFrame, units: dict[str, str], path: Path, layout: ColumnLayout
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The columns that `columns` chooses, under our names, without the stand-ins that `missing` declares."""
    headings = [
        Heading(name, heading_of(name).name, units.get(name, ""), heading_of(name).role)
        for name in frame.columns
    ]
    fields = Headings(headings, path).fields(layout.columns)
    columns = []
    for name, field in fields.items():
        if field.position >= frame.width:
            raise XprocError(f"has only {frame.width} columns", path, fix="Shorten the list in `columns`.")
        column = frame.to_series(field.position).alias(name)
        if column.dtype.is_float():
            declared = [value for value in layout.stand_ins(name) if isinstance(value, float)]
            values = column.to_numpy()
            values = np.where(np.isin(values, np.array(declared, values.dtype)), np.nan, values)
            point_out_stand_in(values, name, path.name)
            column = pl.Series(name, values, pl.Float64)
        columns.append(column)
    return pl.DataFrame(columns), {name: field.unit for name, field in fields.items() if field.unit}


def _parquet(path: Path) -> tuple[pl.DataFrame, dict[str, str]]:
    try:
        with path.open("rb") as stream:
            metadata = pl.read_parquet_metadata(stream)
        with path.open("rb") as stream:
            frame = pl.read_parquet(stream)
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = f"cannot be read as Parquet: {str(error).splitlines()[0]}"
        raise XprocError(cause, path, fix="Copy or download it again.") from None
    columns = [plain for column in frame if (plain := _plain(column)) is not None]
    notices.count("columns of lists or other compound values left out", frame.width - len(columns), path.name)
    units = {key.removeprefix("units:"): unit for key, unit in metadata.items() if key.startswith("units:")}
    return pl.DataFrame(columns), units


def _plain(column: pl.Series) -> pl.Series | None:
    """A column as numbers, times or text."""
    kind = column.dtype
    if kind.is_numeric() or kind in (pl.Boolean, pl.Null):
        return (column if kind == pl.Float32 else column.cast(pl.Float64)).fill_null(np.nan)
    if kind in (pl.Datetime, pl.Date):
        return column.dt.epoch("us").cast(TIME)
    if kind in (pl.String, pl.Categorical, pl.Enum):
        return _with_times(column.cast(pl.String))
    return None


def _netcdf(path: Path) -> tuple[pl.DataFrame, dict[str, str]]:
    """The variables along the dimension that most have, and the track names of CF trajectories."""
    from xproc.formats.netcdf_file import attributes_of, opened

    with opened(path) as dataset:
        dataset.set_auto_maskandscale(True)
        variables = {name: v for name, v in dataset.variables.items() if v.ndim == 1}
        attributes = {name: attributes_of(variable) for name, variable in variables.items()}
        sizes = next((name for name in variables if "sample_dimension" in attributes[name]), None)
        along = Counter(variable.dimensions[0] for variable in variables.values()).most_common(1)
        is_grid = any(v.ndim > 1 and v.dtype != "S1" for v in dataset.variables.values())
        if not along or (is_grid and along[0][1] == 1):
            raise XprocError("holds no table", path, fix="If it is a grid, declare it under [grids.NAME].")
        dimension = attributes[sizes]["sample_dimension"] if sizes else along[0][0]
        columns = []
        for name, variable in variables.items():
            if variable.dimensions == (dimension,):
                columns.append(_netcdf_column(name, variable[:], str(attributes[name].get("units", ""))))
            elif sizes and attributes[name].get("cf_role") == "trajectory_id":
                columns.insert(
                    0, pl.Series("cruise", np.repeat(variable[:].astype(str), variables[sizes][:]))
                )
        left_out = len(dataset.variables) - len(columns) - bool(sizes)
    notices.count("variables that are not columns left out", left_out, path.name)
    if len({len(column) for column in columns}) > 1:
        raise XprocError("the sizes of its tracks do not add up", path, fix="Write the file again.")
    stated = {c.name: attributes[c.name].get("units") for c in columns if c.dtype.is_float()}
    units = {
        name: str(unit) for name, unit in stated.items() if unit and not heading_of(name).role.startswith("l")
    }
    return pl.DataFrame(columns), units


def _netcdf_column(name: str, values: Any, unit: str) -> pl.Series:
    if values.dtype.kind not in "fiu":
        return as_series(name, np.asarray(values).astype(str))
    numbers = np.ma.filled(values if values.dtype.kind == "f" else values.astype(float), np.nan)
    size, epoch = stated_scale(TextOptions(), unit)
    if size is None or epoch is None:
        return pl.Series(name, numbers)
    return as_series(name, numbers.astype(float) * size + epoch, is_time=True)
