"""The flags that change an instance for one run."""

import functools
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

import typer

from atobench.cli.terminal import warn
from instances.columns import DELIVERIES, DISTRIBUTIONS
from instances.errors import InputError, quoted, some_of
from instances.limits import LIMIT_KINDS

if TYPE_CHECKING:
    from instances.instance import Instance


def _flag(text: str, metavar: str) -> Any:
    return typer.Option(metavar=metavar, help=f"What if: {text}")


_FLAGS: dict[str, Any] = {
    **{
        name: Annotated[(int if kind.whole else float) | None, _flag(f"{kind.meaning}.", kind.unit)]
        for name, kind in LIMIT_KINDS.items()
    },
    "rule": Annotated[
        list[str] | None,
        _flag(
            "a rule has this bound, or these two (LOW:HIGH), or is lifted (none). Repeatable.", "NAME=VALUE"
        ),
    ],
    "min_fill_rate": Annotated[
        list[str] | None,
        _flag("the least fill rate, of one product or of all. Repeatable.", "[PRODUCT=]RATE"),
    ],
    "shortage_cost": Annotated[
        list[str] | None,
        _flag(
            "the cost of a unit that is lost or late, of one product or of all. Repeatable.", "[PRODUCT=]COST"
        ),
    ],
    "mode": Annotated[
        list[str] | None, _flag("a component's mode is given. Repeatable.", "COMPONENT=jit|qr")
    ],
    "distribution": Annotated[
        str | None, _flag(f"demand in a lead time is one of {', '.join(DISTRIBUTIONS)}.", "NAME")
    ],
    "whole_units": Annotated[
        bool | None,
        typer.Option(
            "--whole-units/--no-whole-units", help="What if: Q and r are whole numbers.", show_default=False
        ),
    ],
    "deliveries": Annotated[
        str | None, _flag("in a simulation, whether deliveries keep their order.", "|".join(DELIVERIES))
    ],
}


@dataclass(frozen=True)
class WhatIf:
    flags: Mapping[str, Any] = field(default_factory=dict)
    """Those that were given, by their names in `_FLAGS`."""

    def load(self, source: str) -> "Instance":
        """Load an instance with these changes, and print its warnings."""
        from atobench.api.load import load

        instance = load(source)
        limits = {name: value for name, value in self.flags.items() if name in LIMIT_KINDS}
        if rates := self._by_product(instance, "min_fill_rate", "a number between 0 and 1"):
            limits["min_fill_rate"] = rates
        if modes := self._modes():
            limits["mode"] = modes
        limits |= self._rules(instance)
        instance = load(
            instance,
            limits=limits,
            shortage_cost=self._by_product(instance, "shortage_cost", "a number") or None,
            distribution=self.flags.get("distribution"),
            whole_units=self.flags.get("whole_units"),
            deliveries=self.flags.get("deliveries"),
        )
        warn(instance.warnings)
        return instance

    def _by_product(self, instance: "Instance", name: str, expected: str) -> dict[str, float]:
        values: dict[str, float] = {}
        # A value for one product overrides the value for all, in whichever order they are given.
        for text in sorted(self.flags.get(name, ()), key=lambda text: "=" in text):
            product, is_named, value = text.rpartition("=")
            try:
                values |= dict.fromkeys([product] if is_named else instance.products.ids, float(value))
            except ValueError:
                raise InputError(f"--{name.replace('_', '-')}: {quoted(value)} is not {expected}") from None
        return values

    def _rules(self, instance: "Instance") -> dict[str, object]:
        """The new bounds by name, as `load` takes them."""
        from instances.schema import suggestion

        names, bounds = dict.fromkeys(rule.name for rule in instance.rules), dict[str, object]()
        for text in self.flags.get("rule", ()):
            given, is_named, value = text.rpartition("=")
            if not is_named:
                raise InputError(f"--rule: write NAME=VALUE, not {quoted(text)}")
            if (name := given if given in names else given.strip()) not in names:
                hint = suggestion(name, names) or (f"; it has {some_of(list(names))}" if names else "")
                if (limit := name.replace("-", "_")) in LIMIT_KINDS:
                    hint = f"; that limit has the flag --{limit.replace('_', '-')}"
                raise InputError(f"--rule: the instance has no rule named {quoted(name)}{hint}")
            bounds[name] = _bounds(value)
        return bounds

    def _modes(self) -> dict[str, str]:
        modes = {}
        for text in self.flags.get("mode", ()):
            component, is_named, mode = text.rpartition("=")
            if not is_named:
                raise InputError(f"--mode: write COMPONENT=jit or COMPONENT=qr, not {quoted(text)}")
            modes[component] = mode.lower()
        return modes


def _bounds(text: str) -> float | list[float | None] | None:
    if text.strip().lower() == "none":
        return None
    with suppress(ValueError):
        if text.count(":") != 1:
            return float(text)
        return [float(side) if side.strip() else None for side in text.split(":")]
    raise InputError(f"--rule: {quoted(text)} is not a number, LOW:HIGH or none")


def with_what_if(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags. It receives them as its first argument."""
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _FLAGS.items()
    ]

    @functools.wraps(command)
    def flagged(**arguments: Any) -> None:
        given = {name: value for name in _FLAGS if (value := arguments.pop(name)) not in (None, [])}
        command(WhatIf(given), **arguments)

    parameters = [*list(inspect.signature(command).parameters.values())[1:], *flags]
    # Typer reads both of these.
    vars(flagged)["__signature__"] = inspect.Signature(parameters)
    flagged.__annotations__ = {each.name: each.annotation for each in parameters}
    return flagged
