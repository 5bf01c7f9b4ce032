"""Plants written by hand."""


def plant_of(product, *parts, **settings):
    """One product, P unless it has an id, that needs one of each part."""
    product = {"id": "P"} | product
    return {
        "format": "atobench-instance/1",
        "holding_rate": 0.2,
        "products": [product],
        "components": list(parts),
        "bom": [{"product": product["id"], "component": part["id"], "quantity": 1} for part in parts],
    } | settings


def one_part(**fields):
    """A slow mover that must be stocked. D is 40."""
    part = {"id": "a", "purchase_price": 50, "lead_time_demand": 6, "lead_time_sd": 4, "order_cost": 30}
    product = {"annual_demand": 40, "price": 300, "assembly_cost": 0}
    return plant_of(product, part | {"mode": "qr"} | fields, distribution="negative_binomial")
