"""Seeded runs repeat those of earlier releases. These figures were made with them."""

import pytest

import atobench

FILL = {"min_fill_rate": 0.99995}
BOTH_ON_STOCK = {"max_inventory_value": 2e5, "max_storage_space": 1000, "max_jit_components": 8}
DOCK_AND_BUDGET = {"max_inventory_value": 6e4, "max_jit_components": 5}


@pytest.mark.parametrize(
    ("name", "limits", "method", "seed", "improvements", "last_at", "score", "profit"),
    [
        ("huang2014-20", None, "hgsaa", 0, 8, 724, 2212803.450175546, 2212803.4504198916),
        ("huang2014-20-budget", None, "ga", 1, 10, 1427, 2198547.834464125, 2198547.8462450756),
        ("dock-and-budget-50", None, "sa", 0, 16, 424, 1640802.0357576883, 1640802.3915958481),
        ("thin-20", None, "local", 1, 9, 18, -925449.2997842826, -925449.2770004172),
        ("huang2014-20", FILL, "random", 0, 6, 926, 2207772.1437703352, 2207852.5181647325),
        ("huang2014-20", BOTH_ON_STOCK, "hgsaa", 1, 7, 794, 2174396.9016225087, 2174396.9417745),
        ("thin-20", DOCK_AND_BUDGET, "sa", 1, 6, 42, -930522.5843159946, -930522.3986135127),
        ("packs-budget-50", None, "sa", 0, 16, 872, 1713595.7414444857, 1713602.2749984786),
        ("slow-50", {"min_fill_rate": 0.999}, "local", 0, 7, 98, 88970.59436799973, 92816.87792609619),
    ],
)
def test_a_seeded_run_repeats(name, limits, method, seed, improvements, last_at, score, profit):
    result = atobench.search(atobench.load(name, limits=limits), method, seed=seed, evaluations=1500)
    trace = result.to_dict()["trace"]
    assert (result.evaluations, len(trace), trace[-1]["evaluations"]) == (1500, improvements, last_at)
    # The last digits depend on the processor's exp and log.
    assert (trace[-1]["profit"], result.profit) == pytest.approx((score, profit), rel=1e-13)
