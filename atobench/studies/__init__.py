"""Seeded runs of heuristics, measured against the certified optimum."""
