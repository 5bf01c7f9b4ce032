"""A plant simulated order by order. It judges the model, so it shares none of its formulas.

Read `plant.py` for what is simulated, `events.py` for how, and `experiment.py` for how long.
"""
