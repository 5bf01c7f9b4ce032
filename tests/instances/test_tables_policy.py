import csv

import numpy as np
import pytest
from openpyxl import Workbook

from instances.errors import InputError
from instances.policy import Policy
from instances.sources import read_policy
from instances.tables import policy_csv
from tests.instances.table_samples import AWKWARD_IDS, clean_workbook, plant, read_tables, saved

HEADER = "id,mode,order_quantity,reorder_point\n"
EXPECTED = [
    {"id": "frame", "mode": "qr", "order_quantity": 1200.5, "reorder_point": 60, "offer": None},
    {"id": "wheel", "mode": "jit", "order_quantity": None, "reorder_point": None, "offer": None},
]


@pytest.fixture
def read(tmp_path):
    instance = read_tables(tmp_path)

    def rows_and_warnings(content):
        path, warnings = tmp_path / "today.csv", []
        if isinstance(content, Workbook):
            path = saved(content, tmp_path)
        else:
            path.write_bytes(content.encode("utf-16"))
        return read_policy(instance, path, warnings).rows(instance), warnings

    return rows_and_warnings


def test_a_policy_that_we_wrote_reads_back_bit_for_bit(tmp_path):
    instance, random, size = plant(AWKWARD_IDS), np.random.default_rng(0), len(AWKWARD_IDS)
    stocked = random.random(size) < 0.7
    policy = Policy(stocked, stocked * 10 ** random.uniform(-9, 18, size), stocked * random.random(size))
    (path := tmp_path / "policy.csv").write_bytes(policy_csv(instance, policy).encode())
    warnings = []
    assert read_policy(instance, path, warnings).rows(instance) == policy.rows(instance)
    assert warnings == []


def test_a_policy_matches_accents_however_they_are_composed(tmp_path):
    (path := tmp_path / "today.csv").write_bytes(f"{HEADER}pie\u0300ce,qr,5,5\n".encode())
    assert read_policy(plant(["pi\xe8ce"]), path).modes == "1"


def test_the_written_policy_has_safety_stock_and_orders(tmp_path):
    policy = Policy(np.array([True, False]), np.array([300.0, 0]), np.array([35.0, 0]))
    charges = np.array([np.nan, 0.25])
    assert list(csv.reader(policy_csv(read_tables(tmp_path), policy, charges).splitlines())) == [
        [
            "id",
            "mode",
            "order_quantity",
            "reorder_point",
            "safety_stock",
            "orders_per_year",
            "break_even_jit_cost",
            "offer",
        ],
        ["frame", "qr", "300", "35", "-5.0", "5.0", "", ""],
        ["wheel", "jit", "", "", "", "", "0.25", ""],
    ]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + 'wheel,JIT,,\nframe,"(Q, r)","1,200.5",60\n',
        "Today's policy\n\nComponent;Mode;Q;r\nframe;Q,R;1.200,5;60\nwheel;Just-in-time;-;n/a\n",
        "ID\tMode\tOrder Quantity\tReorder Point\nframe \tStocked\t1200.5\t60\nwheel\tjit\t0\t0\n",
    ],
)
def test_a_policy_as_people_type_it(read, text):
    assert read(text) == (EXPECTED, [])


def test_an_all_jit_policy_needs_no_numbers(read):
    assert [row["mode"] for row in read("id,mode\nframe,jit\nwheel,jit\n")[0]] == ["jit", "jit"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (HEADER + "frame,1,5,5\nwheel,jit,,\n", "row 2, column B (mode): must be 'jit' or 'qr', not '1'"),
        (
            HEADER + "frame,qr,,5\nwheel,jit,,\n",
            "row 2, column C (order_quantity): is required for a stocked",
        ),
        (
            HEADER + 'frame,qr,"1,200",5\nwheel,jit,,\n',
            "row 2, column C (order_quantity): '1,200' is ambiguous",
        ),
        (HEADER + "frame,jit,,\n", "has no row for 'wheel'"),
        (
            HEADER + "frame,jit,,\nwheel,jit,,\nWheel,jit,,\n",
            "unknown component 'Wheel' (did you mean 'wheel'?)",
        ),
        (
            "id,mode,order_quantity\nframe,qr,5\nwheel,qr,5\n",
            "column reorder_point: is required for a stocked",
        ),
        ("frame,jit\nwheel,jit\n", "has no header row"),
    ],
)
def test_a_faulty_policy_is_named_at_its_cell(read, text, problem):
    with pytest.raises(InputError) as caught:
        read(text)
    [given] = caught.value.problems
    assert problem in given


def with_policies(*titles):
    book = clean_workbook()
    for title in titles:
        sheet = book.create_sheet(title)
        for row in ([*EXPECTED[0], "buyer"], *(list(entry.values()) for entry in EXPECTED)):
            sheet.append(row)
    return book


@pytest.mark.parametrize("titles", [("Today",), ("Last year", "Policy")])
def test_the_policy_is_found_among_the_sheets(read, titles):
    rows, [warning] = read(with_policies(*titles))
    assert rows == EXPECTED
    assert warning.endswith(f"sheet {titles[-1]!r}: ignored the column 'buyer'")


@pytest.mark.parametrize(("titles", "cause"), [((), "no sheet holds"), (("A", "B"), "'A', 'B' each hold")])
def test_the_sheet_is_not_guessed(read, titles, cause):
    with pytest.raises(InputError, match=cause):
        read(with_policies(*titles))


@pytest.fixture
def with_offers(tmp_path):
    return read_tables(tmp_path, offers="component,id,purchase_price\nwheel,007,30\nwheel,=x,31\n")


@pytest.mark.parametrize("way", [1, 2, 3])
def test_the_offer_reads_back(tmp_path, with_offers, way):
    policy = Policy(np.array([False, True]), np.array([0, 5.0]), np.array([0, 9.0]), np.array([0, way]))
    (path := tmp_path / "policy.csv").write_bytes(policy_csv(with_offers, policy).encode())
    warnings = []
    assert (read_policy(with_offers, path, warnings).offer.tolist(), warnings) == ([0, way], [])


def test_a_policy_without_offers_buys_on_the_own_rows_and_says_so(tmp_path, with_offers):
    (path := tmp_path / "today.csv").write_text(HEADER + "frame,jit,,\nwheel,qr,5,9\n")
    warnings = []
    assert read_policy(with_offers, path, warnings).offer.tolist() == [0, 1]
    assert ["has no column offer" in text for text in warnings] == [True]


def test_an_unknown_offer_is_named_at_its_cell(tmp_path, with_offers):
    (path := tmp_path / "today.csv").write_text("id,mode,Q,r,Offer\nframe,jit,,,\nwheel,qr,5,9,7\n")
    with pytest.raises(InputError, match=r"row 3, column E \(Offer\): unknown offer '7' .* '007', '=x'"):
        read_policy(with_offers, path)


def test_a_column_named_offer_is_the_users_own_if_the_instance_has_none(read):
    rows, [warning] = read("id,mode,Q,r,Offer\nframe,qr,1200.5,60,pending\nwheel,jit,,,\n")
    assert rows == EXPECTED
    assert warning.endswith("column E (Offer): is ignored, since the instance has no offers")
