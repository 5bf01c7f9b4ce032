"""Replays a proof in interval arithmetic. It imports nothing from the solver; docs/proofs.md has the theorem.

All of it is trusted but the two `hints` and each distribution's `estimate`, which can only weaken a bound.
"""
