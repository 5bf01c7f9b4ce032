"""A small plant with groups, suppliers, offers and rules."""

from instances.json_form import from_document

_PART = {
    "purchase_price": 20,
    "lead_time_demand": 40,
    "lead_time_sd": 9,
    "order_cost": 60,
    "jit_unit_cost": 1,
}
VAN = {"name": "van", "measure": "jit_components", "supplier": "north", "at_most": 1}
COLD = {"name": "cold room", "measure": "storage_space", "group": "cold", "at_most": 300.5}
LOCAL = {"name": "buy local", "measure": "spend", "supplier": "south", "at_least": 5000}
BAND = {"name": "dock", "measure": "jit_units", "at_least": 100, "at_most": 2500}
LINKS = [{"id": "north", "jit_fixed_cost": 750}, {"id": "south", "same_mode": True}]


def document(**changed):
    parts = [
        {"id": "milk", "supplier": "north", "groups": ["cold", "fresh"]},
        {"id": "fruit", "supplier": "south", "groups": ["cold"]},
        {"id": "cup", "supplier": "north"},
        {"id": "lid", "supplier": "east", "groups": ["dry"]},
    ]
    return {
        "format": "atobench-instance/1",
        "name": "dairy",
        "holding_rate": 0.2,
        "products": [{"id": "shake", "annual_demand": 1000, "price": 400}],
        "components": [_PART | {"unit_space": 2} | part for part in parts],
        "bom": [{"product": "shake", "component": part["id"], "quantity": 1} for part in parts],
        "offers": [{"component": "cup", "id": "by sea", "purchase_price": 19, "supplier": "west"}],
    } | changed


def dairy(**changed):
    return from_document(document(**changed))
