"""A box on the map."""

from typing import Self

from pydantic import model_validator

from xproc.arrays import Floats, Mask
from xproc.libraries import np
from xproc.settings import Number, Settings


class Region(Settings):
    """A box that includes its edges: degrees, or the data's unit if Cartesian."""

    west: Number
    """Least longitude or x. To span the date line, write 170 and 190, or 170 and -170."""
    east: Number
    """Greatest longitude or x."""
    south: Number
    """Least latitude or y."""
    north: Number
    """Greatest latitude or y."""

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.south >= self.north or self.west == self.east:
            raise ValueError("the region has no area. Give south below north, and west apart from east.")
        return self

    def bounds(self, geographic: bool) -> tuple[float, float, float, float]:
        """West, east, south and north, with east beyond west also across the date line."""
        wraps = geographic and self.east < self.west
        return self.west, self.east + 360 * wraps, self.south, self.north

    def contains(self, x: Floats, y: Floats, geographic: bool) -> Mask:
        """Which points are inside; longitudes are compared modulo 360."""
        west, east, south, north = self.bounds(geographic)
        if geographic:
            x = x - 360 * np.floor((x - west) / 360)
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)
