"""Closed dots as further unknowns of conjugate gradients, so that ten of them cost little more than none.

The potential is y = x + E v, where x counts from each node's Fermi level, E marks the dots' nodes, and v is
the change of their Fermi levels. A dot's charge is the sum of the reactions on its nodes, so

    K y + c x = b     on the free nodes,        Eᵀ K y = Q₀ − Q     for each dot,

with Q₀ the charge at x = v = 0. That system is symmetric and positive definite. The multigrid cycle holds
the dots, so the preconditioner adds W C⁻¹ Wᵀ. The columns of W = (X, 1) are the responses to 1 V on each dot,
and C is their capacitance matrix. Rough ones of an earlier partition will do.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from .problem import ClosedDots, NodeConditions

_STALE = 0.7  # the share of a dot's compressible nodes that may have changed


class DotModes(NamedTuple):
    """X as `potentials` in single precision, and C, for `dots` whose gas was `compressible` on some nodes."""

    dots: ClosedDots
    compressible: Mask
    potentials: Floats
    capacitance: Floats

    def still_serve(self, conditions: NodeConditions) -> bool:
        members = self.dots.members
        now = conditions.compressible
        changed = (members & (now != self.compressible)).sum(axis=1)
        kept = (members & now & self.compressible).sum(axis=1)
        return bool((changed <= _STALE * (kept + changed)).all())

    def correction(self, residual: Floats, held: Indices) -> Floats:
        """W C⁻¹ Wᵀ times a `residual`, which holds that of x above that of v."""
        of_nodes, of_dots = np.split(residual, [len(self.potentials)])
        scale = max(abs(of_nodes).max(), 1e-300)  # single precision has a narrow range
        charges = of_dots + scale * ((of_nodes / scale).astype(np.float32) @ self.potentials).astype(float)
        fermi_shifts = np.linalg.solve(self.capacitance, charges)
        largest_shift = max(abs(fermi_shifts).max(), 1e-300)
        on_nodes = self.potentials @ (fermi_shifts / largest_shift).astype(np.float32)
        on_nodes[held] = 0
        return np.append(np.multiply(on_nodes, largest_shift, dtype=float), fermi_shifts)
