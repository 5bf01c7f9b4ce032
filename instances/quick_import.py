"""Import SciPy and Pyomo without what they load only in case of need, which would double the start-up."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class _Placeholder(ModuleType):
    """Gives way to the real module as soon as anything is asked of it."""

    def __getattr__(self, name: str) -> Any:
        self.remove()
        return getattr(import_module(self.__name__), name)

    def stand_in(self) -> None:
        package, _, name = self.__name__.rpartition(".")
        setattr(import_module(package), name, self)
        sys.modules[self.__name__] = self

    def remove(self) -> None:
        if sys.modules.get(self.__name__) is self:
            package, _, name = self.__name__.rpartition(".")
            del sys.modules[self.__name__], vars(sys.modules[package])[name]


def import_without(module: str, *unused: str) -> None:
    """Afterwards all is as if `unused` had never been asked for. Their packages import them on first use."""
    placeholders = [_Placeholder(name) for name in unused if name not in sys.modules]
    try:
        for each in placeholders:
            each.stand_in()
        import_module(module)
    finally:
        for each in placeholders:
            each.remove()
