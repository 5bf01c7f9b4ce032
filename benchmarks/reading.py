"""How the time to read a history of orders and an indented bill grows with their rows.

Each time is also given as a multiple of what Python's csv module takes to split the same file.
"""

import csv
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import atobench

SIZES = (10_000, 100_000, 1_000_000)
PRODUCTS, PARTS, SHARED_ASSEMBLIES = 500, 5_000, 2_000


def history(rows: int) -> Iterator[str]:
    """Three years of orders, each with its own time of day."""
    draw = random.Random(1)
    yield "Item,Order date,Quantity,Customer"
    for _ in range(rows):
        moment = datetime(2023, 1, 1) + timedelta(seconds=draw.randrange(1096 * 86_400))
        yield f"P{draw.randrange(PRODUCTS)},{moment:%d/%m/%Y %H:%M:%S},{draw.randint(1, 40)},Acme"


def indented(rows: int, *, shared: bool) -> Iterator[str]:
    """Three levels, in blocks of ten rows. The assemblies are repeated at each use, or all differ."""
    draw = random.Random(1)
    yield "Level,Part number,Qty,Scrap %,Description"
    blocks = rows // 10 // PRODUCTS
    for product in range(PRODUCTS):
        yield f"0,P{product},1,,"
        for block in range(blocks):
            number = draw.randrange(SHARED_ASSEMBLIES) if shared else product * blocks + block
            yield f"1,A{number},2,,frame"
            yield f"2,B{number},3,,bracket"
            for k in range(8):
                yield f"{3 if k < 4 else 2},c{(number * 31 + k * 97) % PARTS},{k + 1},{k % 3},bolt"


def write_plant(folder: Path, table: str, lines: Iterator[str]) -> Path:
    tables = {
        "settings": ["holding_rate,0.2", "order_cost,50", "jit_cost_rate,5%"],
        "products": [
            "id,price,annual_demand",
            *(f"P{i},900,{'' if table == 'history' else 100}" for i in range(PRODUCTS)),
        ],
        "components": ["id,price,lead_time_days", *(f"c{j},2,14" for j in range(PARTS))],
        "bom": ["product,component,quantity", *(f"P{j % PRODUCTS},c{j},1" for j in range(PARTS))],
        table: lines,
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
    return folder / f"{table}.csv"


def split(path: Path) -> None:
    with path.open(newline="") as file:
        for _ in csv.reader(file):
            pass


def seconds(work: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    work(path)
    return time.process_time() - start


def main() -> None:
    cases: dict[str, tuple[str, Callable[[int], Iterator[str]]]] = {
        "history": ("history", history),
        "indented, assemblies repeated": ("bom", lambda rows: indented(rows, shared=True)),
        "indented, all assemblies different": ("bom", lambda rows: indented(rows, shared=False)),
    }
    print("| Table | Rows | Processor time | For each row | Times the csv module's |\n|---|---|---|---|---|")
    for title, (table, lines) in cases.items():
        for rows in SIZES:
            with tempfile.TemporaryDirectory() as folder:
                path = write_plant(Path(folder), table, lines(rows))
                if rows == SIZES[0]:
                    atobench.load(folder)  # the imports
                own, peer = seconds(atobench.load, Path(folder)), seconds(split, path)
            print(
                f"| {title} | {rows:,} | {own:.2f} s | {1e6 * own / rows:.1f} µs | {own / peer:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
