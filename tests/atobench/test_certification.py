from dataclasses import replace

import pytest

from atobench.api.certify import certify_all
from instances import library


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({}, None),
        ({"bound": 0.0}, "a policy beats the stored bound"),
        ({"profit": 1e9}, "the stored profit is above the new bound"),
        ({"content_hash": "sha256:0"}, "the instance is not the one that was certified"),
    ],
)
def test_a_rebuild_is_held_against_the_stored_index(monkeypatch, change, problem):
    stored = replace(library.entries()["huang2014-10"], **change)
    monkeypatch.setattr(library, "entries", lambda: {stored.name: stored})
    rows, problems = certify_all(None, None, 1e-6, 60, lambda _: None)
    assert round(rows[0]["profit"], 2) == 3_625_705.97
    assert problems == ([f"huang2014-10: {problem}"] if problem else [])
