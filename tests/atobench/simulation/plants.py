"""Small plants for the simulator's tests."""

import atobench


def plant(products, components, bom, **settings):
    """`products` and `components` give each id's own fields, and `bom` each product's quantities."""
    part = {
        "purchase_price": 50,
        "lead_time_demand": 5,
        "lead_time_sd": 3,
        "order_cost": 10,
        "jit_unit_cost": 1,
    }
    return atobench.load(
        {
            "format": "atobench-instance/1",
            "holding_rate": 0.2,
            "products": [
                {"id": name, "annual_demand": 100, "price": 200} | own for name, own in products.items()
            ],
            "components": [{"id": name} | part | own for name, own in components.items()],
            "bom": [
                {"product": product, "component": component, "quantity": quantity}
                for product, needs in bom.items()
                for component, quantity in needs.items()
            ],
        }
        | settings
    )


def one_part(product=(), quantity=1, settings=(), **component):
    return plant({"P": dict(product)}, {"c": component}, {"P": {"c": quantity}}, **dict(settings))


def policy(**choices):
    """(Q, r) for each id, or None for JIT."""
    return {
        "components": [
            {"id": name, "mode": "qr", "order_quantity": choice[0], "reorder_point": choice[1]}
            if choice
            else {"id": name, "mode": "jit"}
            for name, choice in choices.items()
        ]
    }


def fill(simulation, index=0):
    return simulation.to_dict()["products"][index]


def waits(simulation, index=0):
    return simulation.to_dict()["waits"][index]


def costs(simulation, key="simulated"):
    return {row["cost"]: row[key] for row in simulation.to_dict()["costs"]}


def warned(simulation, text):
    return any(text in warning for warning in simulation.warnings)
