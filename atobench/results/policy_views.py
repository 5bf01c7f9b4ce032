"""What the results of `solve` and `search` have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING

from atobench.results.evaluation import Evaluation
from atobench.results.frames import frame
from atobench.results.limit_rows import limit_frame
from atobench.results.supplier_rows import SUPPLIER_COLUMNS
from instances.instance import Instance
from instances.policy import OFFER, POLICY_COLUMNS

if TYPE_CHECKING:
    import pandas as pd


class PolicyViews:
    """The figures of `evaluation`, or None and empty tables if no policy was found."""

    instance: Instance
    evaluation: Evaluation | None

    @property
    def profit(self) -> float | None:
        return self.evaluation.profit if self.evaluation else None

    @property
    def controllable_cost(self) -> float | None:
        return self.evaluation.controllable_cost if self.evaluation else None

    @property
    def modes(self) -> str | None:
        return self.evaluation.modes if self.evaluation else None

    @property
    def components(self) -> pd.DataFrame:
        return self.evaluation.components if self.evaluation else frame([], (*POLICY_COLUMNS, OFFER))

    @property
    def products(self) -> pd.DataFrame:
        return self.evaluation.products if self.evaluation else frame([], ("id", "fill_rate"))

    @property
    def limits(self) -> pd.DataFrame:
        return self.evaluation.limits if self.evaluation else limit_frame(self.instance, [], ("used",))

    @property
    def suppliers(self) -> pd.DataFrame:
        return self.evaluation.suppliers if self.evaluation else frame([], SUPPLIER_COLUMNS)
