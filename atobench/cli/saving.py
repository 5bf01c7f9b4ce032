"""Save a result and print it, so that a failure of either does not lose the other."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from atobench.cli.terminal import note


@contextmanager
def saving(out: Path | None, save: Callable[[Path], None]) -> Iterator[None]:
    """The block prints. Saving comes first, since a pager can hold up printing for ever."""
    failure: BaseException | None = None
    try:
        if out:
            save(out)
    except BaseException as error:
        failure = error
    try:
        yield
    finally:
        if failure:
            raise failure
    if out:
        note(f"Wrote the results to {out}")
