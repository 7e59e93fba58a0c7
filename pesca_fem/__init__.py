"""Finite-element electrostatics of gated two-dimensional electron gases.

Lengths are in nm, potentials in V, fields in T and sheet densities in m⁻². The names in `__init__.pyi` are
the public interface; the modules that define them are not.
"""

import lazy_loader

# A command loads only what it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
