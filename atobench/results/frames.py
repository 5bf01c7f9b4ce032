"""DataFrame views. pandas is slow to import, so it is loaded only when one is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def frame(data: Any, columns: Sequence[str] | None = None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(data, columns=None if columns is None else list(columns))


def names(cells: Sequence[str | None]) -> pd.Series[Any]:
    """A column in which None stays None, whichever type pandas would choose for text."""
    import pandas as pd

    return pd.Series(cells, dtype=object)
