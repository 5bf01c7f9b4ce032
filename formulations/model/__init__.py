"""The problem in numbers, and what a policy costs by the exact formulas."""
