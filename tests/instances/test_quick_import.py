import subprocess
import sys

CODE = """
import sys, atobench
atobench.solve("huang2014-10")
unused = ("numpy.f2py", "scipy.stats", "scipy.integrate")
print([name for name in unused if name in sys.modules])

import numpy, scipy
from pyomo.common.dependencies import scipy as of_pyomo
numpy.testing.assert_allclose(scipy.stats.norm.cdf(0), of_pyomo.integrate.quad(lambda x: x, 0, 1)[0])
print({type(each).__name__ for each in (numpy.f2py, numpy.testing, scipy.stats, scipy.integrate)})
"""


def test_a_solve_leaves_unused_modules_unloaded_and_as_usable_as_ever():
    done = subprocess.run([sys.executable, "-c", CODE], capture_output=True, text=True, check=True)

    assert done.stdout.splitlines() == ["[]", "{'module'}"]
