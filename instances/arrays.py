"""Names for the NumPy array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Indices = NDArray[np.intp]


def is_everything(index: Indices, count: int) -> bool:
    """Whether taking these of `count` elements would only copy them."""
    return len(index) == count and bool((index == np.arange(count)).all())
