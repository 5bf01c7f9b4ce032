"""Replays a proof in ball arithmetic. It imports nothing from the solver; docs/proofs.md has the theorem.

`plant`, `component` and `replay` are trusted. `hints` is not: a wrong hint only weakens the bound.
"""
