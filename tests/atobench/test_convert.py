import json

from instances.sources import read_instance
from tests.instances.table_samples import CLEAN, export, save_folder


def test_an_instance_comes_back_from_every_form(cli, tmp_path):
    done = cli("convert", "huang2014-20", "plan.xlsx")
    assert done.stdout == "Wrote plan.xlsx: 20 components, 2 products, 40 BOM lines.\n"
    assert "warning: component 'p19'" in done.stderr
    cli("convert", "plan.xlsx", "tables")
    cli("convert", "tables", "back.json")
    back = read_instance(tmp_path / "back.json")
    assert (back.name, back.content_hash) == ("huang2014-20", read_instance("huang2014-20").content_hash)


def test_bad_tables_give_one_message_and_no_file(cli, tmp_path):
    save_folder(tmp_path / "plant", products="id,annual_demand,price\nbike,many,9\ntrike,3,\n")
    done = cli("convert", "plant", "plan.json", status=2)
    assert done.stderr.startswith("error: 2 problems:")
    assert not (tmp_path / "plan.json").exists()


def test_the_source_is_never_written_over(cli, tmp_path):
    folder = save_folder(tmp_path / "plant")
    assert "is the source itself" in cli("convert", "plant", folder, status=2).stderr
    assert (folder / "products.csv").read_text() == CLEAN["products"]


def test_evaluate_passes_on_the_warnings_of_a_policy_table(cli, tmp_path):
    save_folder(tmp_path / "plant")
    (tmp_path / "today.csv").write_text("id;mode;Q;r;buyer\nframe;(Q, r);250,5;60;\nwheel;JIT;;;\n")
    done = cli("evaluate", "plant", "today.csv", "--json")
    assert json.loads(done.stdout)["components"][0]["order_quantity"] == 250.5
    assert "warning: today.csv: ignored the column 'buyer'" in done.stderr


def test_what_was_understood_is_printed(cli, tmp_path):
    bom = "Parent,Child,Qty,End Date,Note|lamp,pin,6,,|" + "lamp,pin,1,2020-01-31,|" * 3 + "lamp,bulb,1,,"
    parts = "Item,Cost per 100,Lead time (weeks)|pin,2,1|bulb,3,2"
    save_folder(
        tmp_path / "plant", **export(bom, parts, settings="order_cost,50|jit_unit_cost,1|as_of,2025-06-30")
    )
    lines = [" ".join(line.split()) for line in cli("convert", "plant", "plan.json").stdout.splitlines()]
    assert {
        "components Cost per 100 purchase_price per 100",
        "components Lead time (weeks) lead_time_days in weeks",
        "bom End Date valid_to",
        "bom Note ignored",
        "Left out of bom, 3 rows (3-5): expired by 2025-06-30 (the setting as_of), going by 'End Date'",
        "components: order_cost is 50 from settings, in 2 of 2 rows",
    } <= set(lines)
    told = json.loads(cli("convert", "plant", "plan.json", "--json").stdout)
    assert told["instance_hash"] == read_instance(tmp_path / "plan.json").content_hash
    assert {"table": "bom", "column": "Note", "field": None, "note": ""} in told["columns"]
    assert [dropped["rows"] for dropped in told["dropped"]] == [[3, 4, 5]]
    assert "μ = D T" in told["derivation"][0]


def test_price_breaks_are_written_as_offers(cli, tmp_path):
    parts = "part,supplier,quantity,price|clip,north,5000,0.20|clip,north,1,0.90|clip,north,500,0.50"
    settings = "order_cost,50|jit_cost_rate,5%|lead_time_days,30"
    save_folder(tmp_path / "plant", **export("parent,child,qty|lamp,clip,2", parts, settings=settings))
    assert cli("convert", "plant", "plan.json").stdout.endswith("1 BOM lines, 2 offers.\n")
    written = json.loads((tmp_path / "plan.json").read_text())
    assert written["components"][0]["purchase_price"] == 0.9
    assert written["offers"] == [
        {
            "component": "clip",
            "id": f"north from {least}",
            "purchase_price": price,
            "min_order_quantity": least,
        }
        for least, price in ((5000, 0.2), (500, 0.5))
    ]
    assert json.loads(cli("convert", "plan.json", "plan.xlsx", "--json").stdout)["offers"] == 2
