"""Run mutmut over the trusted files, with the changes that a slip in a bound would be.

python -m tests.mutants run | results | show NAME

mutmut has no settings for further operators, for decorated functions, or for which tests count. So these are
added to its modules here, which is why its version is pinned.
"""

import gc
import os
from functools import cache

import libcst as cst
from mutmut import __main__ as mutmut
from mutmut.mutation import file_mutation, mutators
from mutmut.state import state

# Nearly every test runs these modules, and a survivor would have to pass them all. So only their own count.
OWN_TESTS = {
    "checker.intervals.": ("intervals",),
    "checker.demand.": ("demand", "safe_ends"),
    "checker.component.": ("component", "safe_ends", "released_steps"),
    "checker.options.": ("bound", "exchange", "replay", "plant"),
    "checker.plant.": ("plant", "limits", "safe_ends", "released_steps"),
    "checker.rules.values.": ("bound", "safe_ends", "released_steps"),
    "checker.rules.bound.": ("bound", "safe_ends", "released_steps"),
    "checker.rules.products.": ("bound", "safe_ends", "released_steps"),
    "checker.rules.clusters.": ("clusters", "safe_ends"),
    "checker.region.": ("replay", "plant", "limits", "safe_ends", "released_steps"),
    "instances.": ("terms", "rows", "plant", "limits"),
}

CACHED = type(cache(len))
OPPOSITES = [
    *(("low", "high"), ("min", "max"), ("minimum", "maximum"), ("fmin", "fmax"), ("any", "all")),
    *(("floor", "ceil"), ("below", "above"), ("component", "offer"), ("per_stock", "per_option")),
    *((f"least{what}", f"most{what}") for what in ("", "_fill", "_sales", "_quantity", "_point", "_packs")),
]
OPPOSITE = dict(OPPOSITES) | {second: first for first, second in OPPOSITES}
REVERSED = {
    cst.LessThan: cst.GreaterThan,
    cst.LessThanEqual: cst.GreaterThanEqual,
    cst.GreaterThan: cst.LessThan,
    cst.GreaterThanEqual: cst.LessThanEqual,
}
# These return their first argument but for a safeguard, which can be forgotten.
SAFEGUARDS = {
    "minimum",
    "maximum",
    "fmin",
    "fmax",
    "min",
    "max",
    "accumulate",
    "sort",
    "abs",
    "floor",
    "widened",
}


def opposite(node):
    if node.attr.value in OPPOSITE:
        yield node.with_changes(attr=cst.Name(OPPOSITE[node.attr.value]))


def reversed_comparison(node):
    if type(node.operator) in REVERSED:
        yield node.with_changes(operator=REVERSED[type(node.operator)]())


def forgotten_term(node):
    if isinstance(node.operator, cst.Add | cst.Subtract | cst.BitAnd | cst.BitOr):
        yield _in_brackets(node.left)
        yield _in_brackets(node.right)


def forgotten_safeguard(node):
    name = node.func.attr.value if isinstance(node.func, cst.Attribute) else getattr(node.func, "value", "")
    plain = [each.value for each in node.args if not (each.keyword or each.star)]
    if name in SAFEGUARDS:
        yield from map(_in_brackets, plain[:2])
    elif name == "where":
        yield from map(_in_brackets, plain[1:])


def _in_brackets(node):
    return node.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])


def _plain_decorators(function):
    """All but `classmethod` belong to the function that chooses the mutant, not to the mutants."""
    return [each for each in function.decorators if getattr(each.decorator, "value", "") == "classmethod"]


def include_decorated_functions():
    skips, arrange = (
        file_mutation.MutationVisitor._skip_node_and_children,
        file_mutation.function_trampoline_arrangement,
    )

    def skips_unless_a_function(visitor, node):
        return not isinstance(node, cst.FunctionDef) and skips(visitor, node)

    def arrange_undecorated(*arguments, **named):
        declarations, (chooser, *copies), *rest = arrange(*arguments, **named)
        copies = [each.with_changes(decorators=_plain_decorators(each)) for each in copies]
        return declarations, [chooser, *copies], *rest

    file_mutation.MutationVisitor._skip_node_and_children = skips_unless_a_function
    file_mutation.function_trampoline_arrangement = arrange_undecorated


def keep_to_own_tests():
    collect = mutmut.collect_or_load_stats

    def collect_own(*arguments, **named):
        collect(*arguments, **named)
        for function, tests in state().tests_by_mangled_function_name.items():
            for module, names in OWN_TESTS.items():
                if module in function:
                    tests &= {test for test in tests if any(f"/test_{name}.py" in test for name in names)}
        # A mutant inherits the tests' lists of policies, but must not answer from the product's caches.
        for each in gc.get_objects():
            if type(each) is CACHED and each.__module__.startswith(("formulations", "instances")):
                os.register_at_fork(after_in_child=each.cache_clear)

    mutmut.collect_or_load_stats = collect_own


if __name__ == "__main__":
    include_decorated_functions()
    keep_to_own_tests()
    mutators.mutation_operators += [
        (cst.Attribute, "opposite", opposite),
        (cst.ComparisonTarget, "reversed", reversed_comparison),
        (cst.BinaryOperation, "term", forgotten_term),
        (cst.Call, "safeguard", forgotten_safeguard),
    ]
    mutmut.cli()
