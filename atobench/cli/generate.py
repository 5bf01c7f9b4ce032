"""atobench generate"""

from pathlib import Path
from typing import Annotated

import typer

from atobench.cli.terminal import note, write


def generate(
    components: Annotated[int, typer.Option(help="How many components.")] = 200,
    products: Annotated[
        int | None, typer.Option(help="How many products.  [default: 2 to 50, by size]")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same instance everywhere.")] = 0,
    thin_margins: Annotated[
        bool, typer.Option("--thin-margins", help="Make products barely worth supplying.")
    ] = False,
    distribution: Annotated[
        str, typer.Option(metavar="NAME", help="normal, gamma, poisson or negative_binomial.")
    ] = "normal",
    slow_movers: Annotated[
        bool, typer.Option("--slow-movers", help="Sell about ten of a product a year, from dear parts.")
    ] = False,
    packs: Annotated[
        bool, typer.Option("--packs", help="Add whole units, packs, and minimum and maximum orders.")
    ] = False,
    no_jit: Annotated[bool, typer.Option("--no-jit", help="Offer no part JIT.")] = False,
    offers: Annotated[bool, typer.Option("--offers", help="Add price breaks and second suppliers.")] = False,
    late_jit: Annotated[
        bool, typer.Option("--late-jit", help="Make most JIT deliveries sometimes late.")
    ] = False,
    waiting: Annotated[
        bool, typer.Option("--waiting", help="Let customers wait, and serve 98% of them at once.")
    ] = False,
    suppliers: Annotated[
        bool, typer.Option("--suppliers", help="Add suppliers with fixed costs for JIT, one mode or a cap.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A .json or .xlsx file, or a folder.  [default: JSON on stdout]"),
    ] = None,
) -> None:
    """Make a seeded, realistic instance of any size."""
    from instances import generator
    from instances.files import check_folder, json_text
    from instances.json_form import to_document
    from instances.sources import write_instance

    if out:
        check_folder(out if out.is_dir() else out.parent)
    instance = generator.generate(
        components,
        products=products,
        seed=seed,
        thin_margins=thin_margins,
        distribution=distribution,
        slow_movers=slow_movers,
        packs=packs,
        no_jit=no_jit,
        offers=offers,
        late_jit=late_jit,
        waiting=waiting,
        suppliers=suppliers,
    )
    if out is None:
        write(json_text(to_document(instance)))
        return
    write_instance(instance, out)
    offered = f"{len(instance.offers.ids):,} offers, " if offers else ""
    offered += f"{len(instance.suppliers):,} suppliers, " if suppliers else ""
    counts = f"{components:,} components, {offered}{len(instance.products.ids):,} products"
    note(f"Wrote {counts} and {instance.bom.nnz:,} BOM lines to {out}")
