"""The mathematics: loss function, profit, prices, the Pyomo MIP and the proof checker."""
