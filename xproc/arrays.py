"""Names for the array types that the numerics pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Column = NDArray[Any]
"""One value a record: float64 with NaN for missing, or text (dtype `U`) with "" for missing."""
