"""The figures of Huang, Jin, Huang and Qiu (2014), doi:10.1155/2014/574827."""

from typing import NamedTuple


class Optimum(NamedTuple):
    modes: str
    iterations: int
    profit: float
    """Given both as HGSAA's result and as "the real optimal solution"."""


class Runs(NamedTuple):
    mean_profit: float
    sd_profit: float
    hits: int
    mean_iterations: int


# By number of components.
TABLE_3 = {
    10: Optimum("1011111111", 20, 5.7562e5),
    15: Optimum("101111111101011", 50, 1.1448e6),
    20: Optimum("10111111110101100111", 100, 2.2140e6),
}

# Tables 4 and 5, by number of runs.
HGSAA = {
    10: Runs(2.2140e6, 87.0550, 9, 102),
    20: Runs(2.2140e6, 4.7776e-10, 20, 87),
    50: Runs(2.2140e6, 38.9322, 49, 80),
    100: Runs(2.2140e6, 27.5292, 99, 82),
}
GA = {
    10: Runs(2.2131e6, 1273.9000, 6, 185),
    20: Runs(2.2137e6, 509.3638, 13, 133),
    50: Runs(2.2134e6, 812.6267, 30, 160),
    100: Runs(2.2134e6, 926.2284, 56, 177),
}
WILCOXON_P = {10: 0.0910, 20: 0.0042, 50: 0.0, 100: 0.0}
