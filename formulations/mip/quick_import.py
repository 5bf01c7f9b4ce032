"""Import Pyomo without the parts of SciPy that it loads in case of need, which double the start-up."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

_UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


class _Placeholder(ModuleType):
    """Gives way to the real module as soon as anything is asked of it."""

    def __getattr__(self, name: str) -> Any:
        self.remove()
        return getattr(import_module(self.__name__), name)

    def remove(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


@contextmanager
def _put_off(names: tuple[str, ...]) -> Iterator[None]:
    """Afterwards all is as if they had never been asked for. SciPy itself imports them on first use."""
    placeholders = [_Placeholder(name) for name in names if name not in sys.modules]
    sys.modules.update((each.__name__, each) for each in placeholders)
    try:
        yield
    finally:
        for each in placeholders:
            each.remove()


def import_pyomo() -> None:
    with _put_off(_UNUSED):
        import_module("pyomo.common.dependencies")
