import numpy as np
import pytest

from instances.tables.bills import flattening
from tests.instances.table_samples import CLEAN, PART_HEADER, clean_hash, read_tables, table_problems

HEADER = "product,component,quantity\n"


@pytest.mark.parametrize(
    "text",
    [
        "Parent,Child,Qty\nbike,frame,1\n,wheel,2\n\ntrike,frame,1\n,wheel,3\n",
        HEADER + "bike,,\n,frame,1\n,wheel,2\ntrike,,\n,frame,1\n,wheel,3\n",
        HEADER + "axle,wheel,4\nbike,frame,1\nbike,axle,0.5\n"
        "trike,rear,1\nrear,axle,0.5\n,frame,1\ntrike,wheel,1\n",
        HEADER + "bike,frame,1\nbike,wheel,2\ntrike,bike,1\ntrike,wheel,1\n",
        "component,bike,trike\nframe,1,1\nwheel,2,3\n",
        "Usage\n;Trike;BIKE\nwheel;3;2\nframe;1;1\n",
        "id,Quantity needed by Bike (units),Quantity needed by Trike (units)\nframe,1,1\nwheel,2,3\n",
        "component,bike,trike,pair\nframe,1,1,-\nwheel,0,1,2\npair,1,1,\n",
    ],
    ids=["blank parents", "headings", "sub-assemblies", "product in a product", "wide", "wide without corner",
         "wide as in the paper", "wide with a sub-assembly"],
)  # fmt: skip
def test_an_export_reads_as_the_flat_list(tmp_path, text):
    instance = read_tables(tmp_path, bom=text)
    assert (instance.content_hash, instance.warnings) == (clean_hash(tmp_path), ())


def test_the_product_columns_may_be_in_the_components_table(tmp_path):
    components = f"{PART_HEADER},bike,trike\nframe,210.25,40,9,600,8,1,1\nwheel,35,130,22.5,750,1.5,2,3\n"
    instance = read_tables(tmp_path, components=components, bom=None)
    assert (instance.content_hash, instance.warnings) == (clean_hash(tmp_path), ())


def test_repeated_lines_are_added_up_and_named(tmp_path):
    instance = read_tables(tmp_path, bom=CLEAN["bom"] + "bike,wheel,0.25\n")
    assert instance.bom.toarray().tolist() == [[1, 2.25], [1, 3]]
    assert "row 6: 'wheel' is listed again for 'bike'" in instance.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_flattening_agrees_with_the_leontief_inverse(tmp_path, seed):
    random = np.random.default_rng(seed)
    names = ["bike", "trike", *(f"s{k}" for k in range(8)), "frame", "wheel"]
    direct = np.triu(random.integers(0, 3, (12, 12)), 1) + np.eye(12, k=1)
    direct[10] = 0
    lines = [f"{names[i]},{names[j]},{direct[i, j]}\n" for i, j in random.permutation(np.argwhere(direct))]
    flat = read_tables(tmp_path, bom=HEADER + "".join(lines)).bom.toarray()
    np.testing.assert_allclose(flat, np.linalg.inv(np.eye(12) - direct)[:2, 10:], rtol=1e-12)


def test_depth_is_not_limited_by_recursion(tmp_path):
    chain = "".join(f"s{k},s{k + 1},1\n" for k in range(3000))
    text = CLEAN["bom"].replace("bike,wheel,2", "bike,s0,2") + chain + "s3000,wheel,1\n"
    assert read_tables(tmp_path, bom=text).content_hash == clean_hash(tmp_path)


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ("Bike,wheel,1\n", "row 6, column A (product): unknown product 'Bike' (did you mean 'bike'?)"),
        ("trkie,wheel,1\n", "row 6, column A (product): unknown product 'trkie'; no line uses it as a part"),
        ("bike,hub,1\n", "row 6, column B (component): unknown component 'hub'"),
        (
            "bike,bike,1\n",
            "row 6, column B (component): a cycle, in which each contains the next: 'bike' -> 'bike'",
        ),
        ("bike,a,1\na,b,1\nb,c,1\nc,a,1\n", "'a' -> 'b' -> 'c' -> 'a'"),
        ("bike,a,-1\na,wheel,1\n", "row 6, column C (quantity): must not be negative"),
        ("bike,a,1e20\na,wheel,1e20\n", "the total of 'wheel' in 'bike': must be 0 or between"),
        ("bike,,2\n", "row 6, column B (component): is required but missing"),
    ],
)
def test_a_faulty_structure_is_named_at_its_line(tmp_path, lines, problem):
    [given] = table_problems(tmp_path, bom=CLEAN["bom"] + lines)
    assert problem in given


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (HEADER + ",frame,1\nbike,wheel,2\n", "row 2, column A (product): is required but missing"),
        ("component,bike,trkie\nframe,1,1\nwheel,2,3\n", "row 1: has no column for the product 'trike'"),
        ("component,bike,trike,Bike\nframe,1,1,\nwheel,2,3,\n", "columns B and D are both for 'bike'"),
        (
            "component,bike,trike\nframe,1,x\nwheel,2,3\n",
            "row 2, column C (trike): must be a number, not 'x'",
        ),
        (
            "component,bike,trike\nfram,1,1\nwheel,2,3\n",
            "row 2, column A (component): unknown component 'fram'",
        ),
        ("product,component\nbike,frame\n", "column quantity: is required but missing"),
    ],
)
def test_a_faulty_table_is_one_problem(tmp_path, text, problem):
    [given] = table_problems(tmp_path, bom=text)
    assert problem in given


def test_sub_assemblies_may_not_multiply_out_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setitem(flattening.MAX_ROWS, "bom", 5)
    [problem] = table_problems(tmp_path, bom=HEADER + "kit,frame,1\nkit,wheel,1\nbike,kit,1\ntrike,kit,1\n")
    assert problem.endswith("multiply out to more lines than the limit of 5")
