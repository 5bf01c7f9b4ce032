"""The piecewise-linear relaxation in Pyomo, and its solution by HiGHS."""

from formulations.mip.quick_import import import_pyomo

import_pyomo()
