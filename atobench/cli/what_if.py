"""The flags that change an instance's limits for one run."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from atobench.cli.terminal import warn
from instances.errors import InputError, quoted

if TYPE_CHECKING:
    from instances.instance import Instance


def _flag(text: str, metavar: str) -> Any:
    return typer.Option(metavar=metavar, help=f"What if: {text}")


@dataclass(frozen=True)
class WhatIf:
    max_jit_components: Annotated[int | None, _flag("at most this many JIT components.", "N")] = None
    max_jit_units: Annotated[
        float | None, _flag("the dock receives at most this many units a year.", "UNITS")
    ] = None
    max_inventory_value: Annotated[float | None, _flag("average stock is worth at most this.", "VALUE")] = (
        None
    )
    max_storage_space: Annotated[float | None, _flag("average stock takes at most this space.", "SPACE")] = (
        None
    )
    min_fill_rate: Annotated[
        list[str] | None,
        _flag("the least fill rate, of one product or of all. Repeatable.", "[PRODUCT=]RATE"),
    ] = None
    mode: Annotated[
        list[str] | None, _flag("a component's mode is given. Repeatable.", "COMPONENT=jit|qr")
    ] = None

    def load(self, source: str) -> "Instance":
        """Load an instance with these limits, and print its warnings."""
        from atobench.api.load import load

        instance = load(source)
        changes = {name: value for name, value in vars(self).items() if isinstance(value, int | float)}
        instance = load(instance, limits=changes | self._by_id(instance))
        warn(instance.warnings)
        return instance

    def _by_id(self, instance: "Instance") -> dict[str, Any]:
        changes: dict[str, Any] = {}
        # A rate for one product overrides the rate for all, in whichever order they are given.
        for text in sorted(self.min_fill_rate or (), key=lambda text: "=" in text):
            product, is_named, rate = text.rpartition("=")
            try:
                rates = dict.fromkeys([product] if is_named else instance.products.ids, float(rate))
            except ValueError:
                raise InputError(f"--min-fill-rate: {quoted(rate)} is not a number between 0 and 1") from None
            changes.setdefault("min_fill_rate", {}).update(rates)
        for text in self.mode or ():
            component, is_named, mode = text.rpartition("=")
            if not is_named:
                raise InputError(f"--mode: write COMPONENT=jit or COMPONENT=qr, not {quoted(text)}")
            changes.setdefault("mode", {})[component] = mode.lower()
        return changes


def with_what_if(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags. It receives them as its first argument."""
    flags = inspect.signature(WhatIf).parameters

    @functools.wraps(command)
    def flagged(**arguments: Any) -> None:
        command(WhatIf(**{name: arguments.pop(name) for name in flags}), **arguments)

    parameters = [*list(inspect.signature(command).parameters.values())[1:], *flags.values()]
    # Typer reads both of these.
    vars(flagged)["__signature__"] = inspect.Signature(parameters)
    flagged.__annotations__ = {each.name: each.annotation for each in parameters}
    return flagged
