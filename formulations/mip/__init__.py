"""The piecewise-linear relaxation in Pyomo, and its solution by HiGHS."""

from instances.quick_import import import_without

import_without("pyomo.common.dependencies", "scipy.stats", "scipy.integrate", "scipy.spatial")
