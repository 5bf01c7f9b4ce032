"""One module for each public function or command, named after it."""

from instances.quick_import import import_without

import_without("scipy.sparse", "numpy.f2py")
