"""Arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from atobench.cli.terminal import warn
from instances.errors import InputError, quoted

if TYPE_CHECKING:
    from instances.instance import Instance

InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="A bundled name, a JSON file, a folder of CSV tables or an Excel workbook."
    ),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Gap = Annotated[float, typer.Option(help="Stop at this gap, as a share of controllable cost.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Stop after about this long, with the best policy so far."),
]

MaxJitComponents = Annotated[int | None, typer.Option(help="What if: at most this many JIT components.")]
MaxJitUnits = Annotated[
    float | None, typer.Option(help="What if: the dock receives at most this many units a year.")
]
MaxInventoryValue = Annotated[
    float | None, typer.Option(help="What if: average stock is worth at most this.")
]
MaxStorageSpace = Annotated[
    float | None, typer.Option(help="What if: average stock takes at most this space.")
]
MinFillRate = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[PRODUCT=]RATE", help="What if: the least fill rate, of one product or of all. Repeatable."
    ),
]
Mode = Annotated[
    list[str] | None,
    typer.Option(metavar="COMPONENT=jit|qr", help="What if: a component's mode is given. Repeatable."),
]


def load_instance(
    source: str, fills: list[str] | None = None, modes: list[str] | None = None, **limits: Any
) -> "Instance":
    """Load, apply the what-if flags, and print the instance's warnings."""
    from atobench.inputs import load

    instance = load(source)
    changes = {name: value for name, value in limits.items() if value is not None}
    # A rate for one product overrides the rate for all, in whichever order they are given.
    for text in sorted(fills or (), key=lambda text: "=" in text):
        product, is_named, rate = text.rpartition("=")
        try:
            rates = dict.fromkeys([product] if is_named else instance.products.ids, float(rate))
        except ValueError:
            raise InputError(f"--min-fill-rate: {quoted(rate)} is not a number between 0 and 1") from None
        changes.setdefault("min_fill_rate", {}).update(rates)
    for text in modes or ():
        component, is_named, mode = text.rpartition("=")
        if not is_named:
            raise InputError(f"--mode: write COMPONENT=jit or COMPONENT=qr, not {quoted(text)}")
        changes.setdefault("mode", {})[component] = mode.lower()
    instance = load(instance, limits=changes)
    warn(instance.warnings)
    return instance
