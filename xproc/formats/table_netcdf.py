"""Tables as netCDF: CF trajectories (a contiguous ragged array) for track data, else plain columns."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import polars as pl

from xproc.formats.table import Table, as_column

_COORDINATES = {
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "time": {"standard_name": "time"},
    "x": {"axis": "X"},
    "y": {"axis": "Y"},
}


def write_netcdf_table(table: Table, path: Path, attributes: Mapping[str, str]) -> None:
    """Write one variable for each column, along the dimension `record`."""
    schema = table.schema
    count = sum(len(frame) for frame in table.frames(list(schema)[:1]))
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts({"Conventions": "CF-1.8", **attributes})
        dataset.createDimension("record", count)
        if table.tracks:
            _write_trajectories(dataset, table.tracks)
        names = [name for name in schema if not (table.tracks and name == "cruise")]
        coordinates = " ".join(name for name in _COORDINATES if name in schema)
        variables = {}
        for name in names:
            variables[name] = variable = _create(dataset, name, schema[name])
            if name in table.units and schema[name] != pl.Datetime:
                variable.units = table.units[name]
            variable.setncatts(
                _COORDINATES.get(name) or ({"coordinates": coordinates} if coordinates else {})
            )
        start = 0
        for frame in table.frames():
            for name, variable in variables.items() if len(frame) else ():
                variable[start : start + len(frame)] = as_column(frame[name])
            start += len(frame)


def _create(dataset: netCDF4.Dataset, name: str, dtype: pl.DataType) -> Any:
    safe_name = name.replace("/", "_")  # A slash would start a group.
    if dtype == pl.String:
        return dataset.createVariable(safe_name, str, ("record",))
    variable = dataset.createVariable(safe_name, "f8", ("record",), fill_value=np.nan)
    if dtype == pl.Datetime:
        variable.setncatts({"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"})
    return variable


def _write_trajectories(dataset: netCDF4.Dataset, tracks: tuple[tuple[str, int], ...]) -> None:
    dataset.featureType = "trajectory"
    dataset.createDimension("trajectory", len(tracks))
    names = dataset.createVariable("cruise", str, ("trajectory",))
    names.cf_role = "trajectory_id"
    names[:] = np.array([name for name, _ in tracks], object)
    sizes = dataset.createVariable("row_size", "i4", ("trajectory",))
    sizes.setncatts({"long_name": "number of records on this track", "sample_dimension": "record"})
    sizes[:] = [count for _, count in tracks]
