# ruff: noqa: E501 - each case has a line
"""A random multi-level bill, written in each layout, reads as the flat one that the Leontief inverse gives."""

import numpy as np
import pytest

from tests.instances.table_samples import export, read_tables

PRODUCTS, ASSEMBLIES, PARTS = 3, 5, 12
MADE = PRODUCTS + ASSEMBLIES
NAMES = [
    f"{kind}{k}" for kind, count in (("P", PRODUCTS), ("S", ASSEMBLIES), ("c", PARTS)) for k in range(count)
]


def random_bill(random):
    """Units of each item (columns) directly in each other one. A product may be in another."""
    direct = np.triu(random.choice([0, 0, 0, 1, 1, 2, 3, 0.5], (len(NAMES),) * 2), 1)
    direct[MADE:] = 0
    direct[np.arange(MADE), MADE + random.integers(PARTS, size=MADE)] = 4
    direct[0, PRODUCTS:MADE] = 2
    direct[0, MADE:] = 1  # so that an outline passes 1.10
    return direct


def explosion(direct, random, *, once=False):
    """Rows of product, outline number, parent, item, quantity and total. `once` expands only a first use."""
    seen = set()

    def under(top, number, parent, total):
        for place, item in enumerate(random.permutation(np.flatnonzero(direct[parent])), 1):
            quantity = direct[parent, item]
            yield NAMES[top], (*number, place), NAMES[parent], NAMES[item], quantity, total * quantity
            if not (once and item in seen):
                seen.add(item)
                yield from under(top, (*number, place), item, total * quantity)

    return [list(under(top, (), top, 1)) for top in range(PRODUCTS)]


def indented(header, line, top=None, **options):
    def write(direct, random):
        rows = [header]
        for bill in explosion(direct, random, **options):
            rows += [top.format(product=bill[0][0])] if top else []
            for product, number, parent, item, quantity, total in bill:
                depth, outline = len(number), ".".join(map(str, number))
                cells = {"dots": "." * depth + str(depth), "level": depth, "outline": outline, "total": total}
                rows.append(
                    line.format(product=product, parent=parent, item=item, quantity=quantity, **cells)
                )
        return rows

    return write


def sorted_by_level(direct, random):
    header, *rows = indented("level,parent,child,qty", "{level},{parent},{item},{quantity}")(direct, random)
    return [header, *sorted(rows)]


def shuffled_outline(direct, random):
    header, *rows = LAYOUTS["outline and product"](direct, random)
    return [header, *random.permutation(rows)]


def dated_lines(direct, random):
    """With top items, expired and future lines, lines that are not fitted, scrap and base quantities."""
    rows = [f",{name},0,1,,,,," for name in NAMES[:PRODUCTS]]
    for i, j in random.permutation(np.argwhere(direct)):
        line = f"{NAMES[i]},{NAMES[j]},{1 + (i >= PRODUCTS)}"
        rows.append(f"{line},{direct[i, j] * (i + 1) / 1.25},{i + 1},25,2020-01-31,,")
        rows.append(f"{line},7,{i + 1},0," + random.choice([",2020-01-30,", "2999-01-01,,", ",,DNP"]))
    return ["parent,child,level,qty,base qty,scrap %,start date,end date,DNP", *rows]


def matrix(direct, rows, columns, corner):
    lines = [[NAMES[i], *(str(direct[i, j] or "") for j in columns)] for i in rows]
    return [",".join(line) for line in ([corner, *(NAMES[j] for j in columns)], *lines)]


LAYOUTS = {
    "levels": indented("level,part,qty", "{level},{item},{quantity}", "0,{product},1"),
    "dotted levels": indented("level,part,qty", "{dots},{item},{quantity}", "0,{product},"),
    "levels, each assembly once": indented("level,part,qty", "{level},{item},{quantity}", "0,{product},1", once=True),
    "levels and product": indented("product,level,part,qty", "{product},{level},{item},{quantity}"),
    "levels and parent": indented("level,parent,child,qty", "{level},{parent},{item},{quantity}"),
    "levels, parent and top rows": indented("level,parent,child,qty", "{level},{parent},{item},{quantity}", "0,,{product},1"),
    "levels, product and parent": indented("product,level,parent,child,qty", "{product},{level},{parent},{item},{quantity}"),
    "levels and totals": indented("level,part,extended qty", "{level},{item},{total}", "0,{product},1"),
    "levels and parent, sorted": sorted_by_level,
    "outline": indented("item no,part,qty", "{outline},{item},{quantity}", "0,{product},1"),
    "outline and product": indented("product,item no,part,qty", "{product},{outline},{item},{quantity}"),
    "outline and parent": indented("item no,parent,child,qty", "{outline},{parent},{item},{quantity}"),
    "outline, shuffled": shuffled_outline,
    "exploded, parents alone": indented("parent,child,qty", "{parent},{item},{quantity}"),
    "exploded, product and parent": indented("product,parent,child,qty", "{product},{parent},{item},{quantity}"),
    "exploded totals, product and parent": indented("product,parent,child,total qty", "{product},{parent},{item},{total}"),
    "dated lines": dated_lines,
    "wide": lambda direct, _: matrix(direct.T, range(1, len(NAMES)), range(MADE), "component"),
    "products as rows": lambda direct, _: matrix(direct, range(MADE), range(1, len(NAMES)), "product"),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_random_bill_reads_the_same_in_each_layout(tmp_path, layout):
    for seed in range(8):
        random = np.random.default_rng(seed)
        direct = random_bill(random)
        # Every other seed has an item master, which lists what is made too.
        parts = " ".join(NAMES[MADE * (seed % 2) :])
        tables = export("|".join(LAYOUTS[layout](direct, random)), parts, " ".join(NAMES[:PRODUCTS]))
        instance = read_tables(tmp_path, **tables)
        assert instance.components.ids == tuple(NAMES[MADE:])
        flat = np.linalg.inv(np.eye(len(NAMES)) - direct)[:PRODUCTS, MADE:]
        np.testing.assert_allclose(instance.bom.toarray(), flat, rtol=1e-12, err_msg=f"seed {seed}")
