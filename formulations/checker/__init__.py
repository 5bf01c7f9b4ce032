"""Replays a proof in interval arithmetic. It imports nothing from the solver; docs/proofs.md has the theorem.

All of it is trusted but the two `hints`, and `estimates`, `narrow` and `complements` in `demand`. Those make
guesses, which can only weaken a bound.
"""
