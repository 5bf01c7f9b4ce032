"""The result of `solve`."""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from atobench.results.evaluation import Evaluation
from atobench.results.frames import names
from atobench.results.policy_views import PolicyViews
from atobench.version import __version__
from formulations.policies.marginals import Marginals
from instances.added import Added
from instances.arrays import Floats
from instances.instance import Instance
from instances.policy import MARGINAL_KEYS, SOLUTION_FORMAT

if TYPE_CHECKING:
    import pandas as pd

_Columns = dict[str, Floats | list[str | None]]


@dataclass(frozen=True, eq=False)
class Solution(PolicyViews):
    """A policy and a bound on what any policy can earn. Without a policy, its figures are None."""

    instance: Instance
    status: str
    """`optimal`, `time_limit`, `interrupted`, `stalled` or `infeasible`."""
    evaluation: Evaluation | None = field(repr=False)
    bound: float | None
    """No policy earns more: the tighter of `proven_bound` and `solver_bound`."""
    gap: float | None
    """(bound - profit) / controllable cost"""
    target_gap: float
    """The gap asked for."""
    proven_bound: float | None
    """The bound that `verify` can replay. None if one of the user's constraints allows no proof."""
    solver_bound: float | None
    """The bound from HiGHS."""
    rounds: int
    decided_by_highs: int
    settled_by_presolve: int
    seconds: float
    conflict: tuple[str, ...]
    """If infeasible, limits that cannot be met together."""
    warnings: tuple[str, ...]
    marginals: Marginals | None = field(repr=False)
    """The arrays behind the marginal figures, for the package's own use."""
    added: Added = field(repr=False)
    """The user's constraints, for the package's own use. The status and the bounds hold only with them."""
    gaps: tuple[float | None, float | None] = field(repr=False)
    """Of the proof and of HiGHS, for the package's own use. Rounding in a large profit would hide them."""
    _proof: list[dict[str, Any]] | None = field(repr=False)
    _save: Callable[[Path, Solution], None] = field(repr=False)

    @property
    def constraints(self) -> tuple[str, ...]:
        """A line for each constraint that was added for this solve. `instance` does not have them."""
        return self.added.lines

    @property
    def has_proof(self) -> bool:
        """Whether `verify` has a proof to replay: of `proven_bound`, or that there is no policy."""
        return bool(self._proof)

    @property
    def components(self) -> pd.DataFrame:
        """Those of `evaluation`, with the marginal figures: what each one's mode and offer hang on."""
        return _with_columns(super().components, self._component_marginals())

    @property
    def limits(self) -> pd.DataFrame:
        """Those of `evaluation`, with the `price` of each: what one more unit of room would earn a year.

        In a plant with rules, `binds` says whether that is the price of `at_most` or of `at_least`.
        """
        return _with_columns(super().limits, self._limit_marginals())

    @property
    def suppliers(self) -> pd.DataFrame:
        """Those of `evaluation`, with `link_worth`: the fixed cost up to which JIT deliveries pay."""
        return _with_columns(super().suppliers, self._supplier_marginals())

    def limit_rows(self) -> list[dict[str, Any]]:
        return _with_keys(self.evaluation.limit_rows() if self.evaluation else [], self._limit_marginals())

    def supplier_rows(self) -> list[dict[str, Any]]:
        rows = self.evaluation.supplier_rows() if self.evaluation else []
        return _with_keys(rows, self._supplier_marginals())

    def _supplier_marginals(self) -> _Columns:
        count = len(self.instance.suppliers) if self.evaluation else 0
        return {"link_worth": self.marginals.link_worth.copy() if self.marginals else np.full(count, np.nan)}

    def _component_marginals(self) -> _Columns:
        count = len(self.instance.components.ids) if self.evaluation else 0
        found, ids = self.marginals or Marginals.unknown(count), self.instance.offer_ids
        # The position -1 stands for none.
        name_of = (*ids, None).__getitem__
        next_mode = np.where(found.next_best_stocked, "qr", "jit").astype(object)
        next_mode[found.next_best_offer < 0] = None
        columns: tuple[Floats | list[str | None], ...] = (
            found.break_even_jit_cost.copy(),
            found.break_even_on_time_rate.copy(),
            list(map(name_of, found.jit_offer.tolist())),
            found.offer_saving.copy(),
            list(map(name_of, found.next_best_offer.tolist())),
            next_mode.tolist(),
        )
        return dict(zip(MARGINAL_KEYS, columns, strict=True))

    def _limit_marginals(self) -> _Columns:
        count = len(self.instance.all_rules) if self.evaluation else 0
        price, binds = np.full(count, np.nan), np.full(count, None)
        if self.marginals:
            # The rows of added constraints come after these.
            price = self.marginals.limit_price[:count].copy()
            binds[price > 0] = np.where(self.marginals.floor_binds[:count], "at_least", "at_most")[price > 0]
        return {"price": price, "binds": binds.tolist()} if self.instance.rules else {"price": price}

    def to_dict(self, *, proof: bool = False) -> dict[str, Any]:
        """What `solve --json` prints, or with `proof` what solution.json holds."""
        figures = self.evaluation.to_dict() if self.evaluation else {}
        for table, columns in (
            ("components", self._component_marginals()),
            ("limits", self._limit_marginals()),
            ("suppliers", self._supplier_marginals()),
        ):
            _with_keys(figures.get(table, []), columns)
        document = {
            "format": SOLUTION_FORMAT,
            "instance": self.instance.name,
            "instance_hash": self.instance.content_hash,
            **{key: getattr(self, key) for key in _SCALARS},
            **({"constraints": self.added.to_dict()} if self.added else {}),
            "conflict": list(self.conflict),
            "warnings": list(self.warnings),
            "breakdown": figures.get("breakdown"),
            **{key: figures.get(key, []) for key in ("limits", "suppliers", "products", "components")},
        }
        if proof:
            libraries = ("highspy", "pyomo", "numpy", "scipy")
            document["versions"] = {"atobench": __version__} | {name: version(name) for name in libraries}
            # A deep copy, many times faster than that of `copy` on a long proof.
            document["proof"] = {"nodes": pickle.loads(pickle.dumps(self._proof))} if self._proof else None
        return document

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write solution.json, policy.csv (if there is a policy) and report.html in `folder`.

        No file of an earlier run is left beside those of this one, even if writing fails.
        """
        self._save(Path(folder), self)


def _with_columns(table: pd.DataFrame, columns: _Columns) -> pd.DataFrame:
    for key, cells in columns.items():
        table[key] = cells if isinstance(cells, np.ndarray) else names(cells)
    return table


def _with_keys(rows: list[dict[str, Any]], columns: _Columns) -> list[dict[str, Any]]:
    for key, cells in columns.items():
        values = cells.tolist() if isinstance(cells, np.ndarray) else cells
        for row, value in zip(rows, values, strict=True):
            row[key] = value if value == value else None  # NaN is null
    return rows


_SCALARS = (
    *("status", "profit", "bound", "controllable_cost", "gap", "target_gap", "proven_bound"),
    *("solver_bound", "modes", "seconds", "rounds", "decided_by_highs", "settled_by_presolve"),
)
