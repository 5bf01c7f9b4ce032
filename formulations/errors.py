"""The error for a bound that turns out to be wrong."""


class SolverError(RuntimeError):
    """A real policy beat a bound. No result is given, since the bound cannot be trusted."""

    def __init__(self, source: str, bound: float, cost: float) -> None:
        super().__init__(source, bound, cost)

    def __str__(self) -> str:
        source, bound, cost = self.args
        return f"{source} bounded the controllable cost at {bound:.12g}, but a real policy costs {cost:.12g}"
