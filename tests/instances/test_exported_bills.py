# ruff: noqa: E501 - each case has a line
"""Bills of materials as systems export them. Each case has the right reading, and a warning that it must give."""

import pytest

from tests.instances.table_samples import PART_HEADER, bill_of, export, read_tables, table_problems

LAMP = "lamp: 6 pin, 1 bulb"
BOTH = "lamp: 6 pin, 1 bulb; desk: 3 pin"
TWO = {"products": "lamp desk"}
MASTER = {"parts": "arm pin bulb"}
TOTALS = {"settings": "quantities_multiplied_out,yes"}
JUNE = {"settings": "as_of,2025-06-15"}


def parts_with(column, **cells):
    return {
        "parts": f"{PART_HEADER},{column}" + "".join(f"|{k},2,400,9,50,0.1,{v}" for k, v in cells.items())
    }


STRUCTURES = {
    "levels from 0": ("level,part,qty|0,lamp,1|1,arm,2|2,pin,3|1,bulb,1", {}, LAMP, None),
    "levels from 1": ("level,part,qty|1,lamp,|2,arm,2|3,pin,3|2,bulb,1", {}, LAMP, None),
    "levels in tens": ("level,part,qty|0,lamp,1|10,arm,2|20,pin,3|10,bulb,1", {}, LAMP, None),
    "blank top level": ("Lvl,Item,Qty|,lamp,|1,arm,2|2,pin,3|1,bulb,1", {}, LAMP, None),
    "dotted levels": ("level,part,qty|.1,arm,2|..2,pin,3|.1,bulb,1", {}, LAMP, "read as the bill of 'lamp'"),
    "dotted levels through a spreadsheet": ("level,part,qty|0,lamp,1|0.1,arm,2|..2,pin,3|0.1,bulb,1", {}, LAMP, None),
    "parts at level 0": ("level,part,qty|0,arm,2|1,pin,3|0,bulb,1", {}, LAMP, "read as the bill of 'lamp'"),
    "outline under level": ("level,part,qty|1,arm,2|1.1,pin,3|2,bulb,1", {}, LAMP, "bill of"),
    "outline from 1.0": ("Item,Part Number,Qty|1.0,arm,2|1.1,pin,3|2.0,bulb,1", {}, LAMP, "bill of"),
    "outline sorted by part": ("Pos,part,qty|1.10,pin,3|2,bulb,1|1,arm,2", {}, LAMP, "bill of"),
    "outline of products": ("WBS,part,qty|1,lamp,1|1.1,arm,2|1.1.1,pin,3|1.2,bulb,1|2,desk,1|2.1,arm,1", TWO, BOTH, None),
    "outline begun anew": (
        "product,Item No.,part,qty|lamp,1,bulb,1|lamp,2,arm,2|lamp,2.1,pin,3|desk,1,arm,1|desk,1.1,pin,3",
        TWO, BOTH, "printed again",
    ),
    "product filled in": ("product,level,part,qty|lamp,1,arm,2|lamp,2,pin,3|lamp,1,bulb,1", MASTER, LAMP, "not directly of 'lamp'"),
    "product on its first row": ("product,level,part,qty|lamp,1,arm,2|,2,pin,3|,1,bulb,1|desk,1,arm,1", TWO, BOTH, "not directly"),
    "product as a heading": ("product,level,part,qty|lamp,0,,|,1,arm,2|,2,pin,3|,1,bulb,1", {}, LAMP, "not directly"),
    "product and parent": (
        "product,parent,part,qty|lamp,lamp,arm,2|lamp,arm,pin,3|lamp,lamp,bulb,1|desk,desk,arm,1|desk,arm,pin,3",
        TWO | MASTER, BOTH, "only through that",
    ),
    "product, parent and level": (
        "product,level,parent,part,qty|lamp,1,lamp,arm,2|lamp,2,arm,pin,3|lamp,1,lamp,bulb,1|desk,1,desk,arm,1|desk,2,arm,pin,3",
        TWO, BOTH, "printed again",
    ),
    "repeats sorted by level": (
        "level,parent,child,qty|1,lamp,bulb,1|1,lamp,arm,2|1,desk,arm,1|2,arm,pin,3|2,arm,pin,3", TWO, BOTH, "printed again",
    ),
    "repeats without levels": ("parent,child,qty|lamp,arm,2|arm,pin,3|lamp,bulb,1|desk,arm,1|arm,pin,3", TWO, BOTH, "printed again"),
    "a part twice in an assembly": (
        "parent,child,qty|lamp,arm,2|lamp,bulb,1|desk,arm,1|arm,pin,1.5|arm,pin,1.5", TWO, BOTH, "added up",
    ),
    "a part twice at each use": (
        "level,part,qty|0,lamp,|1,arm,2|2,pin,1.5|2,pin,1.5|1,bulb,1|0,desk,|1,arm,1|2,pin,1.5|2,pin,1.5", TWO, BOTH, "added up",
    ),
    "uses that differ": (
        "level,part,qty|0,lamp,|1,arm,2|2,pin,3|1,bulb,1|0,desk,|1,arm,3|2,pin,1", TWO, BOTH, "has other parts or quantities",
    ),
    "a product printed twice": ("level,part,qty|0,lamp,|1,pin,6|1,bulb,1|0,lamp,|1,pin,6|1,bulb,1", {}, LAMP, "printed again"),
    "a skipped level": ("level,part,qty|0,lamp,1|1,arm,2|3,pin,3|1,bulb,1", {}, LAMP, "skips a level"),
    "levels that are only a remark": ("product,level,part,qty|lamp,2,pin,6|lamp,1,bulb,1", {}, LAMP, "is not used"),
    "multiplied out": ("level,part,qty|0,lamp,10|1,arm,20|2,pin,60|1,bulb,10", TOTALS, LAMP, None),
    "multiplied out, by parents": ("parent,child,qty|lamp,arm,2|arm,pin,6|lamp,bulb,1|desk,arm,1|arm,pin,3", TWO | TOTALS, BOTH, None),
    "multiplied out, by header": ("level,part,Total Qty|0,lamp,1|1,arm,49|2,pin,6|1,bulb,1", {}, LAMP, None),
    "perhaps multiplied out": ("level,part,qty|0,lamp,1|1,arm,1|2,kit,3|3,pin,3|1,bulb,1", {}, "lamp: 9 pin, 1 bulb", "quantities_multiplied_out"),
    "a top quantity": ("level,part,qty|0,lamp,5|1,pin,6|1,bulb,1", {}, LAMP, "read as for one 'lamp'"),
    "NULL for a top item": ("parent,child,qty|NULL,lamp,1|NULL,desk,1|lamp,pin,6|lamp,bulb,1|desk,pin,3", TWO, BOTH, None),
    "a top item as its own parent": ("parent,child,qty|lamp,lamp,1|lamp,pin,6|lamp,bulb,1", {}, LAMP, None),
    "a top item between others": ("parent,child,qty|lamp,pin,6|lamp,bulb,1|,desk,1|desk,pin,3", TWO, BOTH, "read as a top item"),
    "a top item that is not sold": ("level,part,qty|0,lamp,|1,pin,6|1,bulb,1|0,sofa,|1,foam,1", {}, LAMP, "does not list 'sofa'"),
    "unsold, by the setting": ("parent,child,qty|lamp,pin,6|lamp,bulb,1|sofa,foam,1", {"settings": "skip_unsold,x"}, LAMP, "'sofa'"),
    "perhaps an unsold top item": ("parent,child,qty|lamp,bulb,1|,arm,1|arm,pin,6", {}, LAMP, "'arm' has no parent"),
    "perhaps a top item": ("level,parent,child,qty|1,lamp,bulb,1|1,,desk,2|2,desk,pin,3", TWO, BOTH, "'desk' has no parent"),
    "a master of all items": (
        "parent,child,qty|lamp,desk,2|lamp,bulb,1|desk,pin,3", TWO | {"parts": "lamp desk pin bulb"}, BOTH, "made here",
    ),
    "a master with blanks": (
        "parent,child,qty|lamp,arm,2|arm,pin,3|lamp,bulb,1",
        {"parts": f"{PART_HEADER}|lamp,,,,,|arm,,,,,|pin,2,400,9,50,1|bulb,2,400,9,50,1|mop,,,,,"}, LAMP, "'mop'",
    ),
    "an assembly that is bought": (
        "level,part,qty|0,lamp,|1,pin,6|1,bulb,1|2,glass,1", parts_with("Make/Buy", pin="Buy", bulb="Buy"), LAMP, "marks as bought",
    ),
    "a made part without lines": ("parent,child,qty|lamp,pin,6|lamp,bulb,1", parts_with("MakeFlag", pin=0, bulb=1), LAMP, "'bulb' is marked as made"),
    "ids indented by spaces": ('product,part,qty|lamp,bulb,1|lamp,"  pin",6', {}, LAMP, "is indented, but that is not read"),
    "indented without quotes": ("product,part,qty|lamp,bulb,1|lamp,  pin,6", {}, LAMP, "row 3, column B (part): is indented"),
    "indented from the first level": ("Our lamp|part,qty|  bulb,1|    pin,6", {}, LAMP, "is indented, but that is not read"),
    "indented in the first column": ("part,qty|bulb,1|  pin,6", {}, LAMP, "is indented, but that is not read"),
    "indented after the usual space": ("product, part, qty|lamp, bulb, 1|lamp,   pin, 6", {}, LAMP, "is indented, but that is not read"),
    "indented by a tab": ("product,part,qty|lamp,bulb,1|lamp,\tpin,6", {}, LAMP, "is indented, but that is not read"),
    "lined up on the left": ("qty, part, product|1,   bulb, lamp|6.0, pin,  lamp", {}, LAMP, None),
    "lined up on the right": ("product,part,qty|lamp, bulb,1|lamp,  pin,6", {}, LAMP, None),
    "wide under any title": ("Teil,lamp|pin,6|bulb,1", {}, LAMP, None),
    "columns that only look like ours": ("product,assembly no,part,qty|lamp,bulb,pin,6|lamp,pin,bulb,1|lamp,lamp,bulb,0", {}, LAMP, "is read without 'assembly no'"),
    "products as rows": ("Model,pin,bulb,arm|lamp,,1,2|desk,,,1|arm,3,,", TWO, BOTH, None),
    "products as rows and columns": (",pin,bulb,desk|lamp,,1,2|desk,3,,", TWO, BOTH, None),
    "wide, with a made part in the master": ("Item,lamp,arm|arm,2,|pin,,3|bulb,1,", MASTER, LAMP, "made here"),
}  # fmt: skip

QUANTITIES = {
    "dates": ("parent,child,qty,Valid From,Valid To|lamp,pin,9,,2025-06-14|lamp,pin,6,2025-06-15,9999-12-31|lamp,bulb,1,,2025-06-15|"
              "lamp,bulb,5,2025-06-16,", JUNE, LAMP, "not yet valid on 2025-06-15"),
    "a change on the day": ("parent,child,qty,DATUV,DATUB|lamp,pin,9,,15.06.2025|lamp,pin,6,15.06.2025,|lamp,bulb,1,00000000,00000000", JUNE, LAMP, "expired"),
    "dates that stand for none": ("parent,child,qty,End Date|lamp,pin,6,1753-01-01|lamp,bulb,1,12/31/99", {}, LAMP, None),
    "either order gives the same": ("parent,child,qty,End Date|lamp,pin,6,NULL|lamp,bulb,1,|lamp,pin,1,01/02/2020", {}, LAMP, "expired"),
    "the order matters": ("parent,child,qty,End Date|lamp,pin,6,03/09/2025|lamp,bulb,1,", JUNE, LAMP, "date_order"),
    "an expired assembly": ("level,part,qty,End Date|0,lamp,,|1,old,2,2020-01-31|2,pin,9,|1,pin,6,|1,bulb,1,", {}, LAMP, "expired"),
    "printed only at an expired use": ("level,part,qty,End Date|0,lamp,,|1,arm,5,2020-01-31|2,pin,3,|1,arm,2,|1,bulb,1,", MASTER, LAMP, "expired"),
    "an expired top item": ("level,part,qty,End Date|0,lamp,,2020-01-31|1,pin,6,|1,bulb,1,", {}, LAMP, "the bill of 'lamp' is not valid"),
    "two quantities": ("parent,child,Quantity,Qty per|lamp,pin,6,3|lamp,bulb,1,1", {}, LAMP, "(Qty per): is not read, since 'Quantity'"),
    "a part that is counted in packs": ("parent,child,qty|lamp,pin,6|lamp,bulb,1", parts_with("UoM", pin="Box of 100", bulb="EA"), LAMP, "if it counts pieces"),
    "dates under plain words": ("parent,child,qty,From,To|lamp,pin,6,1.7.2019,|lamp,bulb,1,,|lamp,pin,1,1.1.2019,30.6.2019", {}, LAMP, "expired"),
    "plain words without dates": ("parent,child,qty,From,To|lamp,pin,6,store,30000|lamp,bulb,1,store,30001", {}, LAMP, "ignored the columns"),
    "a start but no end": ("parent,child,qty,Start Date|lamp,pin,2,2019-01-01|lamp,pin,4,2020-01-01|lamp,bulb,1,", {}, LAMP, "give that one an end date"),
    "per 100 in the header": ("parent,child,Qty per 100|lamp,pin,600|lamp,bulb,100", {}, LAMP, "dividing by 100"),
    "once made, now bought": ("parent,child,qty,End Date|lamp,pin,6,|lamp,bulb,1,|bulb,glass,1,2020-01-31", {}, LAMP, "expired"),
    "base on each line": ("parent,Base Qty,child,qty|lamp,10,pin,60|lamp,10,bulb,10", {}, LAMP, "base quantity"),
    "base on a heading": ("parent,Base Qty,child,qty|lamp,10,,|,,pin,60|,,bulb,10", {}, LAMP, "base quantity"),
    "base on the assembly": ("level,part,qty,Base Qty|0,lamp,,|1,arm,2,50|2,pin,150,|1,bulb,1,", {}, LAMP, "base quantity"),
    "scrap in percent": ("parent,child,qty,Scrap %|lamp,pin,5,20|lamp,bulb,1,0", {}, LAMP, "scrap"),
    "scrap with its sign": ("parent,child,qty,Scrap %|lamp,pin,5,20%|lamp,bulb,1,", {}, LAMP, "scrap"),
    "scrap as a share": ("parent,child,qty,Scrap|lamp,pin,5,0.2|lamp,bulb,1,", {}, LAMP, "scrap"),
    "scrap as a factor": ("parent,child,qty,Scrap factor|lamp,pin,5,1.2|lamp,bulb,1,1", {}, LAMP, "scrap"),
    "scrap of an assembly": ("parent,child,qty,Scrap %|lamp,arm,2,50|arm,pin,2,|lamp,bulb,1,", {}, LAMP, "scrap"),
    "scrap in the master": ("parent,child,qty|lamp,pin,5|lamp,bulb,1", parts_with("Scrap %", pin=20, bulb=0), LAMP, "scrap"),
    "yield": ("parent,child,qty,Yield|lamp,pin,4.5,75|lamp,bulb,1,100", {}, LAMP, "yield"),
    "not fitted": ("parent,child,qty,DNP,Exclude from BOM|lamp,pin,6,,|lamp,bulb,1,False,|lamp,pin,1,x,|lamp,hole,1,,Excluded from BOM", {}, LAMP, "not fitted"),
    "fitted": ("parent,child,qty,Fitted|lamp,pin,6,Fitted|lamp,bulb,1,yes|lamp,pin,1,Not Fitted|lamp,pin,1,0", {}, LAMP, "not fitted"),
    "partly fitted": ("parent,child,qty,DNP|lamp,pin,6,R2|lamp,bulb,1,", {}, LAMP, "'R2' is not yes or no"),
    "units": ("parent,child,qty,UoM|lamp,pin,0.5,Dozens|lamp,bulb,1000,g", parts_with("Unit", pin="EA", bulb="KG"), LAMP, "converting"),
    "units in the cell": ("parent,child,qty|lamp,pin,600 cm|lamp,bulb,1 pc", parts_with("Unit", pin="m", bulb="Unit(s)"), LAMP, "converting"),
    "units in a wide table": ("part,unit,lamp|pin,mm,6000|bulb,ea,1", parts_with("Unit", pin="m", bulb="pcs"), LAMP, "converting"),
    "a unit that does not convert": ("parent,child,qty,UoM|lamp,pin,6,kg|lamp,bulb,1,box", parts_with("Unit", pin="m", bulb="Box"), LAMP, "'kg' does not convert to 'm'"),
    "a unit on one side": ("parent,child,qty,UoM|lamp,pin,6,ml|lamp,bulb,1,EA", {}, LAMP, "has no unit of its own"),
    "alternates by priority": ("parent,child,qty,Name,Priority|lamp,led,1,g,2|lamp,bulb,1,g,1|lamp,pin,6,,1", {}, LAMP, "priority"),
    "alternates by share": ("parent,child,qty,Alt Group,Usage %|lamp,pin,8,a,75|lamp,bulb,4,a,25|lamp,bulb,9,a,0", {}, LAMP, "share of use"),
    "alternates by a flag": ("parent,child,qty,Substitute|lamp,pin,6,N|lamp,bulb,1,N|lamp,led,1,Y", {}, LAMP, "an alternate"),
    "a priority alone": ("parent,child,qty,Priority|lamp,pin,6,1|lamp,bulb,1,2", {}, LAMP, "may mark alternates"),
    "versions": ("parent,Alternative BOM,child,qty|lamp,1,pin,6|lamp,1,bulb,1|lamp,2,pin,7", {}, LAMP, "several versions"),
    "a multiplier": ("parent,child,qty,Assembly multiplier|lamp,pin,2,3|lamp,bulb,1,", {}, LAMP, "multiplier"),
    "an unknown factor": ("parent,child,qty,Usage factor|lamp,pin,6,2|lamp,bulb,1,1", {}, LAMP, "may change the quantities"),
    "an unknown status": ("parent,child,qty,Remark|lamp,pin,6,obsolete|lamp,bulb,1,", {}, LAMP, "may mark lines that are not in use"),
    "an unknown outline": ("parent,Nr,child,qty|lamp,1,bulb,1|lamp,1.1,pin,6", {}, LAMP, "(Nr): is not read, but may show sub-assemblies"),
    "signs": ("operation,item,quantity|a,pin,-150|a,arm,50|b,lamp,1|b,arm,-2|b,bulb,-1", {}, LAMP, "have signs"),
}  # fmt: skip

SYSTEMS = {
    "AdventureWorks": ("ProductAssemblyID,ComponentID,EndDate,UnitMeasureCode,BOMLevel,PerAssemblyQty|"
                       "NULL,lamp,NULL,EA ,0,1.00|arm,pin,NULL,EA ,2,3.00|lamp,arm,NULL,EA ,1,2.00|lamp,bulb,NULL,EA ,1,1.00"),
    "Odoo": ("Product,Quantity,Unit of Measure,BoM Lines/Component,BoM Lines/Quantity|"
             "[lamp] Desk lamp,1.0,Units,[A1] Arm,2.0|,,,[bulb] Bulb,1.0|[A1] Arm,10.0,Units,[P7] pin,30.0"),
    "Odoo lines": "bom_id,product_id,product_qty|lamp,arm,2|lamp,bulb,1|arm,pin,3",
    "ERPNext": "ID,Item,Quantity,Item Code (Items),Qty (Items)|B1,lamp,2,pin,12|,,,bulb,2",
    "SAP list": ("Material;lamp|Plant;1000||Explosion level;Item Number;Component number;Comp. Qty (CUn);Component unit|"
                 "-----;-----;-----;-----;-----|.1;0010;arm;2,0;EA|..2;0010;pin;3;EA|.1;0020;bulb;1;EA"),
    "SAP tables": "MATNR,BMENG,IDNRK,MENGE,MEINS,AUSCH|lamp,10,pin,50,ST,20|lamp,10,bulb,10,ST,0",
    "Business Central": "Production BOM No.,Line No.,No.,Quantity per|lamp,10000,pin,6|lamp,20000,bulb,1",
    "Oracle": ("Assembly Item,Component Item,Component Quantity,Disable "
    "Date|lamp,pin,6,|lamp,bulb,1,|lamp,pin,1,31-JAN-20"),
    "Epicor": "PartNum,MtlPartNum,QtyPer|lamp,pin,6|lamp,bulb,1",
    "IndaBOM": ("level,part_number,quantity,do_not_load,extended_qty|0,lamp,1,False,1|1,arm,2.0,False,2|2,pin,3.0,False,6|"
                "1,bulb,1.0,False,1|1,pin,1.0,True,1"),
    "KiCad": 'Reference,Qty,Value,DNP,Footprint|"R1,R2",6,pin,,x|D1,1,bulb,,y|C1,1,10u,DNP,z',
    "SolidWorks": "ITEM NO.,PART NUMBER,DESCRIPTION,QTY.|1,arm,Arm,2|1.1,pin,Pin,3|2,bulb,Bulb,1",
    "item and component": "Item,Component,Qty|lamp,pin,6|lamp,bulb,1",
    "item as a line number": "Item,Part Number,Qty|1,pin,6|2,bulb,1",
}  # fmt: skip


@pytest.mark.parametrize(
    ("bom", "others", "bill", "warning"), (STRUCTURES | QUANTITIES).values(), ids=STRUCTURES | QUANTITIES
)
def test_an_export_is_read_rightly_and_says_what_it_did(tmp_path, bom, others, bill, warning):
    instance = read_tables(tmp_path, **export(bom, **others))
    assert bill_of(instance) == bill
    if warning:
        assert any(warning in given for given in instance.warnings), instance.warnings
    else:
        assert not [given for given in instance.warnings if "printed again" not in given]


@pytest.mark.parametrize("bom", SYSTEMS.values(), ids=SYSTEMS)
def test_the_headers_of_common_systems_are_known(tmp_path, bom):
    assert bill_of(read_tables(tmp_path, **export(bom))) == LAMP


@pytest.mark.parametrize(
    ("bom", "others", "problem"),
    [
        ("level,part,qty|1,pin,6", TWO, "does not say which of the products 'lamp', 'desk'"),
        ("level,part,qty|0,lamp,|one,pin,6", {}, "row 3, column A (level): 'one' is not a level"),
        ("level,part,qty|0,lamp,|2,pin,6|1,bulb,1", {}, "row 3, column A (level): has no assembly above it"),
        ("Item No.,part,qty|1,arm,1|1.1,pin,6|2.1,bulb,1", {}, "stands under 2, but no row has that number"),
        ("level,part,qty|0,Lamp,|1,pin,6", {}, "row 2, column B (part): unknown product 'Lamp' (did you mean 'lamp'?)"),
        ("level,part,qty|0,sofa,|1,pin,6", {}, "unknown product 'sofa'"),
        ("level,part,qty|0,lamp,|1,pin,6|0,lamp,|1,pin,7", {}, "row 5: starts another bill for 'lamp'"),
        ("level,part,qty|0,lamp,|1,arm,|2,pin,7", {}, "row 3, column C (qty): is required but missing"),
        ("parent,child,qty|lamp,pin,6|sofa,pin,1", {}, "if it is not sold, add the setting skip_unsold"),
        ("parent,child,qty|lamp,pin,-6|lamp,bulb,-1", {}, "if it marks a by-product, remove the line (likewise 1 more)"),
        ("operation,item,quantity|a,pin,-6|a,bulb,-1", {}, "the operation 'a' has no positive line"),
        ("operation,item,quantity|a,pin,-6|a,bulb,1|a,lamp,1", {}, "several positive lines"),
        ("Baugruppe,part,qty|lamp,pin,6", {}, "column product: is required but missing"),
        ("product,pin,blub|lamp,6,1", {}, "column C (blub): unknown component 'blub'"),
        ("product,pin,bulb|lamp,6,1", TWO, "has no row for the product 'desk'"),
        ("parent,child,qty,X|lamp,pin,6,?", {"columns": "bom,X,scrap_percent"}, "row 2, column D (X): '?' is not a percentage"),
    ],
)  # fmt: skip
def test_what_cannot_be_settled_is_one_problem(tmp_path, bom, others, problem):
    [given] = table_problems(tmp_path, **export(bom, **others))
    assert problem in given


def test_indented_lines_have_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("instances.tables.bills.structure.MAX_INDENTED_LINES", 2)
    [problem] = table_problems(tmp_path, **export(STRUCTURES["levels from 0"][0]))
    assert problem == "bom.csv: has more indented lines than the limit of 2"
