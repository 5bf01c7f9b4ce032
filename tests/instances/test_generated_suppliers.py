from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import atobench
from instances.generator import generate


@pytest.mark.parametrize(
    "traits", [{}, {"offers": True, "late_jit": True, "packs": True}, {"no_jit": True, "slow_movers": True}]
)
@pytest.mark.parametrize("size", [1, 2, 300])
def test_suppliers_are_added_to_the_same_plant(size, traits):
    plain, supplied = generate(size, seed=1, **traits), generate(size, seed=1, suppliers=True, **traits)
    assert (
        replace(supplied, rules=(), suppliers=()).content_hash == plain.content_hash != supplied.content_hash
    )


def test_a_third_have_one_mode_and_another_third_a_cap():
    instance = generate(2400, suppliers=True)
    one_mode = {each.id for each in instance.suppliers if each.same_mode}
    capped = {rule.supplier for rule in instance.rules}
    assert (len(instance.suppliers), len(one_mode), len(capped), one_mode & capped) == (300, 100, 100, set())
    assert min(each.jit_fixed_cost for each in instance.suppliers) > 0
    assert {rule.measure for rule in instance.rules} == {"jit_components"}
    assert Counter(instance.components.groups) == {(f"store-{k}",): 120 for k in range(20)}
    assert instance.warnings == ()


def test_a_second_source_is_another_listed_supplier_and_a_break_is_not():
    instance = generate(400, suppliers=True, offers=True)
    usual = np.array(instance.components.supplier)[instance.offers.component]
    is_break = np.char.startswith(instance.offers.ids, "break")
    assert ((usual == instance.offers.supplier) == is_break).all()
    assert set(instance.offers.supplier) <= {each.id for each in instance.suppliers}


def test_the_same_arguments_give_the_same_suppliers():
    assert (
        generate(200, seed=7, suppliers=True, offers=True).content_hash
        == "sha256:ce32827f391bd7f16f22ceaa022a9db048b7e2a79188e044dcda3ffcf4cba4c7"
    )


@pytest.mark.slow
def test_some_links_pay_and_some_do_not_and_caps_often_bind():
    solution = atobench.solve(generate(400, suppliers=True), gap=1e-3)
    assert 0.3 < (solution.suppliers.paid > 0).mean() < 0.7
    assert (solution.limits.used == solution.limits.allowed).mean() > 0.5
