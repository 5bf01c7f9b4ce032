import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _as_in_verify():
    """In the checker, NaN and infinity are answers and not accidents."""
    with np.errstate(all="ignore"):
        yield
