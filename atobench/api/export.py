"""The refined MIP as a file for any solver."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple

from atobench.api.build_model import refined_model
from atobench.api.load import InstanceSource
from formulations.mip.answer import write_matrix
from formulations.mip.matrix import compile_model
from instances.errors import InputError
from instances.files import check_folder, replacing

_LAST_LINES = {".mps": b"ENDATA", ".lp": b"end"}


class Exported(NamedTuple):
    bound: float | None
    """The file's optimum, a bound on profit, if that is within the gap asked for."""
    interrupted: bool


def export(
    instance: InstanceSource,
    path: Path,
    gap: float,
    time_limit: float | None,
    while_solving: AbstractContextManager[None] | None = None,
) -> Exported:
    """Write MPS or LP, by the suffix. At the time limit or on Ctrl-C, the model so far is written."""
    if path.suffix not in _LAST_LINES:
        raise InputError(f"{path}: the name must end in .mps or .lp")
    check_folder(path.parent, [path.name])
    with while_solving or nullcontext():
        refined = refined_model(instance, gap, time_limit, None)
    model, run, problem = refined.model, refined.run, refined.run.problem
    # Whoever reads the file's solution wants Q and r in their own units.
    amounts = (model.order_quantity, model.reorder_point, model.offer_quantity, model.offer_point)
    natural = {id(each) for variable in amounts for each in variable.values()}
    matrix = compile_model(model, {key: unit for key, unit in refined.units.items() if key not in natural})
    with replacing(path) as scratch:
        _write_whole(lambda: write_matrix(matrix, problem.base_profit, scratch), scratch)
    closed = run.incumbent.best and problem.gap(run.incumbent.cost, run.mip.bound) <= gap
    return Exported(problem.base_profit - run.mip.bound if closed else None, run.clock.interrupted)


def _write_whole(write: Callable[[], None], path: Path) -> None:
    """Raise `OSError` unless all was written: HiGHS's writers check neither their writes nor the close.

    A lasting fault leaves the last line out. A passing one leaves a hole, which a second writing shows.
    """
    digests = set()
    for _ in range(2):
        write()
        written = path.read_bytes()
        if written[-100:].splitlines()[-1:] != [_LAST_LINES[path.suffix]]:
            with path.open("ab") as file:
                file.write(b"\n")  # to learn the cause
            raise OSError("it was cut short")
        digests.add(hashlib.sha256(written).digest())
    if len(digests) > 1:
        raise OSError("a part of it was lost")
