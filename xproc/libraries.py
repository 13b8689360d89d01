"""Libraries that take long to import, each loaded when it is first used.

polars, scipy, netCDF4 and pyproj each take a tenth of a second or more, and most commands need few of
them. Import them from here, and use none of their names while a module loads. The same goes for numpy
in the few modules that checking or starting a job needs; all others import it as usual.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from xproc.errors import XprocError


class OnFirstUse:
    """Stands for a module, and imports it when one of its names is asked for.

    `extra` names the extra of xproc that installs it, if not every installation has it.
    """

    def __init__(self, module: str, extra: str | None = None) -> None:
        self._module, self._extra = module, extra

    def __getattr__(self, name: str) -> Any:
        try:
            found = getattr(import_module(self._module), name)
        except ModuleNotFoundError as error:
            if self._extra is None or name.startswith("__"):
                raise
            raise XprocError(
                f"this needs the library {self._module}, which is not installed",
                fix=f'Run: pip install "xproc[{self._extra}]"',
            ) from error
        setattr(self, name, found)  # The next use then costs nothing.
        return found


if TYPE_CHECKING:
    import cftime
    import deflate
    import distributed
    import fastexcel
    import h5py
    import loky
    import matplotlib
    import matplotlib.backends.backend_svg as mpl_svg
    import matplotlib.cm as mpl_cm
    import matplotlib.colors as mpl_colors
    import matplotlib.figure as mpl_figure
    import matplotlib.patches as mpl_patches
    import matplotlib.path as mpl_path
    import matplotlib.ticker as mpl_ticker
    import netCDF4
    import numpy as np
    import PIL.Image as pil_image
    import polars as pl
    import polars.io.plugins as polars_plugins
    import pyproj
    import rasterio
    import rich.progress as rich_progress
    from scipy import fft, interpolate, linalg, sparse, spatial
    from scipy.sparse import csgraph
    from scipy.sparse import linalg as sparse_linalg
else:
    cftime = OnFirstUse("cftime")
    deflate = OnFirstUse("deflate")
    distributed = OnFirstUse("distributed")
    fastexcel = OnFirstUse("fastexcel", extra="formats")
    h5py = OnFirstUse("h5py")
    loky = OnFirstUse("loky")
    matplotlib = OnFirstUse("matplotlib")
    mpl_cm = OnFirstUse("matplotlib.cm")
    mpl_colors = OnFirstUse("matplotlib.colors")
    mpl_figure = OnFirstUse("matplotlib.figure")
    mpl_patches = OnFirstUse("matplotlib.patches")
    mpl_path = OnFirstUse("matplotlib.path")
    mpl_svg = OnFirstUse("matplotlib.backends.backend_svg")
    mpl_ticker = OnFirstUse("matplotlib.ticker")
    pil_image = OnFirstUse("PIL.Image")
    netCDF4 = OnFirstUse("netCDF4")
    np = OnFirstUse("numpy")
    pl = OnFirstUse("polars")
    polars_plugins = OnFirstUse("polars.io.plugins")
    pyproj = OnFirstUse("pyproj")
    rasterio = OnFirstUse("rasterio", extra="formats")
    rich_progress = OnFirstUse("rich.progress")
    csgraph = OnFirstUse("scipy.sparse.csgraph")
    fft = OnFirstUse("scipy.fft")
    interpolate = OnFirstUse("scipy.interpolate")
    linalg = OnFirstUse("scipy.linalg")
    sparse = OnFirstUse("scipy.sparse")
    sparse_linalg = OnFirstUse("scipy.sparse.linalg")
    spatial = OnFirstUse("scipy.spatial")
