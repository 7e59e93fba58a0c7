"""A lattice of sinc functions between hard walls, and the kinetic energy on it.

Along an axis of spacing a, the operator −d²/dx² couples sites that are n steps apart by

    π² / 3a²   if n = 0,     2 (−1)ⁿ / n²a²   otherwise.

That is exact for every wave below π/a, so a smooth well needs only two sites in an oscillator length. A field
gives each hop along x Peierls' phase, for A = (−B y, 0).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats, Indices, Mask
from ...constants import FLUX_PHASE, KINETIC
from ..orbitals import share_inside

STEPS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])

# A row of sincs that just ends acts as a wall this many steps beyond its last site. An energy p ħ²/2ma² on
# that site draws the wall in by p / (p + stiffness) steps. Both follow from the row's zero-energy wave.
_NATURAL_WALL = 0.880
_WALL_STIFFNESS = 1.336


@dataclass(frozen=True, eq=False)
class Lattice:
    """The sites in a `region`, each at `origin` + `indices` × `spacing`, in nm along x and y."""

    region: BaseGeometry
    origin: Floats
    spacing: Floats
    indices: Indices

    @classmethod
    def covering(cls, region: BaseGeometry, spacing: Floats) -> "Lattice":
        """It is centred on the region, and so shares its mirrors."""
        low, high = np.reshape(region.bounds, (2, 2))
        counts = np.ceil((high - low) / spacing - 1e-6).astype(int)
        origin = (low + high) / 2 - spacing * (counts - 1) / 2
        indices = np.argwhere(np.ones(counts, dtype=bool))
        return cls(region, origin, spacing, indices).within(region)

    def within(self, region: BaseGeometry) -> "Lattice":
        """Those of its sites that lie in a part of its region."""
        return Lattice(region, self.origin, self.spacing, self.indices[self.are_in(region)])

    def are_in(self, region: BaseGeometry) -> Mask:
        return np.asarray(shapely.contains_xy(region, *self.points.T))

    def __len__(self) -> int:
        return len(self.indices)

    @cached_property
    def points(self) -> Floats:
        return self.origin + self.indices * self.spacing

    @property
    def site_area(self) -> float:
        return float(self.spacing.prod())

    @cached_property
    def is_last(self) -> Mask:
        """For each of the `STEPS`, the sites from which it leaves the lattice."""
        is_site = np.zeros(self.indices.max(axis=0) + 3, dtype=bool)
        is_site[tuple((self.indices + 1).T)] = True
        return np.array([~is_site[tuple((self.indices + 1 + step).T)] for step in STEPS])

    def kinetic(self, masses: Floats, field: float) -> Floats:
        """The matrix (eV) of an electron with these `masses` along x and y, in a `field` (T) along +z."""
        hops = KINETIC / (masses * self.spacing**2)
        across, along = (np.subtract.outer(index, index) for index in self.indices.T)
        along_x = hops[0] * second_derivative(across) * self._are_in_one_row(0)
        along_y = hops[1] * second_derivative(along) * self._are_in_one_row(1)
        if field:
            y = self.points[:, 1] - self.points[:, 1].mean()
            along_x = along_x * np.exp(1j * FLUX_PHASE * field * y[:, None] * across * self.spacing[0])
        return along_x + along_y + np.diag(self._wall_energies(hops))

    def _are_in_one_row(self, axis: int) -> Mask:
        """Which pairs of sites lie on one line along an axis, with no wall between them."""
        order = np.lexsort([self.indices[:, axis], self.indices[:, 1 - axis]])
        begins_row = self.is_last[2 * axis + 1]
        rows = np.empty(len(self), dtype=int)
        rows[order] = np.cumsum(begins_row[order])
        return rows[:, None] == rows

    @cached_property
    def _drawn_in(self) -> Floats:
        """For each of the `STEPS`, how far the outline stands inside the natural wall of each last site."""
        shares = np.zeros(self.is_last.shape)
        for share, step, is_last in zip(shares, STEPS, self.is_last, strict=True):
            share[is_last] = _NATURAL_WALL - share_inside(
                self.region, self.points[is_last], step * self.spacing
            )
        return shares

    def _wall_energies(self, hops: Floats) -> Floats:
        return _WALL_STIFFNESS * (abs(STEPS) @ hops) @ (self._drawn_in / (1 - self._drawn_in))

    def wall_forces(self, masses: Floats) -> Floats:
        """That with which a carrier on each site pushes the walls outwards, in eV/nm."""
        per_axis = _WALL_STIFFNESS * KINETIC / (masses * self.spacing**3)
        return (abs(STEPS) @ per_axis) @ (self.is_last / (1 - self._drawn_in) ** 2)

    def as_grid(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """x, y, and values on the sites as an array over those, which is zero outside the region."""
        first = self.indices.min(axis=0) - 1
        shape = self.indices.max(axis=0) + 2 - first
        grid = np.zeros((*values.shape[:-1], *shape), dtype=values.dtype)
        columns, rows = (self.indices - first).T
        grid[..., columns, rows] = values
        x, y = (self.origin[n] + (first[n] + np.arange(shape[n])) * self.spacing[n] for n in (0, 1))
        return x, y, grid


def second_derivative(steps: Indices) -> Floats:
    """−d²/dx² between sincs that lie these `steps` apart, for a spacing of 1."""
    signs = 1 - 2 * (steps % 2)
    return np.where(steps == 0, np.pi**2 / 3, 2 * signs / np.maximum(steps**2, 1))
