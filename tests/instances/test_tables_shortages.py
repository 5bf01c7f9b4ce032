# ruff: noqa: E501 - each case has a line
"""The columns for suppliers, late JIT and shortages, which a stored file may have with another meaning."""

from datetime import date

import pytest

from instances.sources import read_instance
from tests.instances.table_samples import (
    CLEAN,
    clean_hash,
    clean_workbook,
    read_tables,
    saved,
    table_problems,
)


def with_columns(table, *cells):
    """The header's new cells, and those of the two rows."""
    return {table: "".join(f"{a},{b}\n" for a, b in zip(CLEAN[table].splitlines(), cells, strict=True))}


def test_each_is_read_and_says_so(tmp_path):
    instance = read_tables(
        tmp_path,
        **with_columns("products", "Shortage cost,Backorder share", "12,40%", ","),
        **with_columns("components", "JIT on-time rate,Vendor", "99.5%,north", ","),
    )
    assert (instance.products.shortage_cost[0], instance.products.backorder_share.tolist()) == (12, [0.4, 0])
    assert instance.components.jit_on_time_rate.tolist() == [0.995, 1]
    assert instance.components.supplier == ("north", "")
    assert [text.split("is read as ")[1].split(",")[0] for text in instance.warnings] == [
        "jit_on_time_rate",
        "shortage_cost",
        "backorder_share",
    ]


def test_settings_give_them_for_all_rows(tmp_path):
    settings = CLEAN["settings"] + "shortage_cost,3\njit_on_time_rate,98%\n"
    instance = read_tables(tmp_path, settings=settings, **with_columns("products", "Backorder share", 1, 0))
    assert instance.products.shortage_cost.tolist() == [3, 3]
    assert instance.products.backorder_share.tolist() == [1, 0]
    assert instance.components.jit_on_time_rate.tolist() == [0.98, 0.98]


@pytest.mark.parametrize(
    ("table", "cells"),
    [
        ("products", ("shortage_cost", "high", "low")),
        ("products", ("Shortage cost", "#REF!", 5)),
        ("products", ("Backorder share", 0.1, 0.2)),
        ("components", ("JIT on-time rate", 99.5, 0.5)),
    ],
)
def test_a_column_with_another_meaning_is_ignored_with_a_warning(tmp_path, table, cells):
    instance = read_tables(tmp_path, **with_columns(table, *cells))
    assert instance.content_hash == clean_hash(tmp_path)
    assert not instance.products.backorder_share.any()
    assert [text.endswith(f"so the column {cells[0]!r} is ignored") for text in instance.warnings] == [True]
    assert {column.column: column.field for column in instance.reading.columns}[cells[0]] is None


@pytest.mark.parametrize(
    ("table", "cells", "columns", "problem"),
    [
        ("components", ("jit_on_time_rate", 99.5, 1), None, "row 2, column G (jit_on_time_rate): must be at most 1"),
        ("components", ("OTD", "good", 1), "components,OTD,jit_on_time_rate", "(OTD): must be a number"),
        ("products", ("backorder_share", 0, 0.2), None, "row 3, column shortage_cost: is required but missing"),
    ],
)  # fmt: skip
def test_a_fault_is_an_error_where_the_column_is_surely_ours(tmp_path, table, cells, columns, problem):
    [given] = table_problems(tmp_path, columns=columns, **with_columns(table, *cells))
    assert problem in given


@pytest.mark.parametrize(("cell", "name"), [(1001, "1001"), (1e17, ""), (date(2025, 3, 1), ""), ("=A1", "")])
def test_no_supplier_keeps_a_workbook_from_opening(tmp_path, cell, name):
    book = clean_workbook()
    book["components"]["G1"], book["components"]["G2"] = "Supplier", cell
    instance = read_instance(saved(book, tmp_path))
    assert (instance.content_hash, instance.components.supplier) == (clean_hash(tmp_path), (name, ""))
    assert any("(Supplier)" in text and "read as blank" in text for text in instance.warnings) == (not name)


def test_the_columns_table_may_still_call_a_supplier_vendor(tmp_path):
    changed = with_columns("components", "Lieferant", "a", "b")
    instance = read_tables(tmp_path, columns="components,Lieferant,vendor", **changed)
    assert instance.components.supplier == ("a", "b")
