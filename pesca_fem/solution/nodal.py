"""A solution as values on the nodes of its mesh. This is what the rest of the package reads of a solution."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..device.parts.lookup import NO_GAS
from ..errors import InputError, choose, warn
from ..fem.space import Space
from .nodal_gas import NodalGas


class Balance(NamedTuple):
    """Charges in units of e, per metre of length in 2D, and how well the equations hold, in V."""

    gates: dict[str, float]
    surface: float
    fixed: float
    residual: float


class NodalSolution:
    """Each of the `gases`, the `potential` (V) on every dof of a `space`, and the other charges.

    `volume` gives the last two. It is called when they are first needed, since a reduced model has neither.
    """

    def __init__(
        self, space: Space, gases: dict[str, NodalGas], volume: Callable[[], tuple[Floats, Balance]]
    ) -> None:
        self.space = space
        self.gases = gases
        self._volume = cache(volume)

    @property
    def potential(self) -> Floats:
        return self._volume()[0]

    @property
    def balance(self) -> Balance:
        return self._volume()[1]

    def gas(self, name: str | None) -> NodalGas:
        """The gas of that name, or the first."""
        if not self.gases:
            raise InputError(NO_GAS)
        return (
            next(iter(self.gases.values())) if name is None else self.gases[choose(name, self.gases, "gas")]
        )

    @cached_property
    def edges_in_sight(self) -> Floats:
        """The nodes beside a depletion edge or a stripe. A far, faint piece of gas would dwarf the device."""
        places = [np.empty((0, self.space.mesh.dimension - 1))]
        for gas in self.gases.values():
            islands = gas.island_numbers
            edges = gas.sheet.edges
            size = abs(gas.density)
            is_seen = np.isin(islands, islands[size > size.max() / 100])
            changes = edges[(np.diff(gas.role[edges]).ravel() != 0) & is_seen[edges].any(axis=1)]
            places.append(gas.points[changes.ravel()])
        return np.vstack(places)

    def is_rough(self, points: Floats) -> Mask:
        """Which points lie where the mesh was left coarse, far from every probe."""
        mesh = self.space.mesh
        if mesh.rough is None or not len(points):
            return np.zeros(len(points), dtype=bool)
        from scipy.spatial import KDTree

        return mesh.rough[KDTree(mesh.points).query(points[:, :2])[1]]

    def warn_if_rough(self, points: Floats) -> None:
        rough = self.is_rough(points)
        if rough.any():
            x, y = points[rough][0, :2]
            where = (
                f"x = {x:.0f}, y = {y:.0f} nm" if len(points) == 1 else f"{rough.mean():.0%} of these points"
            )
            warn(
                f"the mesh is coarse at {where}, far from the probes, and values there can be off by 10 % "
                "or more. Put a probe there, or a focus under [mesh]."
            )
