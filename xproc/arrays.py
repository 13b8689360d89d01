"""Names for the array types that the numerics pass around."""

from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Floats: TypeAlias = "NDArray[np.float64]"
Integers: TypeAlias = "NDArray[np.int64]"
Mask: TypeAlias = "NDArray[np.bool_]"
Column: TypeAlias = "NDArray[Any]"
"""One value a record: float64 with NaN for missing, or text (dtype `U`) with "" for missing."""
