"""Is this the material that its label names, and if not, what is it?

The public names are listed in `__init__.pyi`, and load on first use: verifying imports SciPy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
