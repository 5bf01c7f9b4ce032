"""The piecewise-linear relaxation in Pyomo, and its solution by HiGHS."""
