"""One gas of a solution, node by node, and the islands, edges and stripes in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..arrays import Floats, Indices, Mask
from ..constants import PER_NM2
from ..device import Probe
from ..device.parts.gas import WAY_TO_LANDAU_LEVELS
from ..errors import InputError
from ..fem.sheet import Sheet
from ..solver.ildos import Ildos, flux_density
from .features import Island, Stripe
from .readings import ProbeReader

NEUMANN, DIRICHLET, ROBIN = range(3)
_DEPTH_IN_NODES = 3  # from the edge of a resolved stripe to its middle


@dataclass(frozen=True, eq=False, repr=False)
class NodalGas:
    """One gas on the nodes of its `sheet`, with the fields that `GasSheet` describes.

    `sign` is that of the potential which attracts its carriers, and `hall_field` (T) is the field that it was
    solved in. `overdrive` (V) is positive where there are carriers, and passes through zero at a depletion
    edge. `fermi` (V) is the Fermi level, which is zero but in contacts and closed dots. Node i follows the
    curve `ildos[which[i]]`.
    """

    name: str
    sign: int
    hall_field: float
    sheet: Sheet
    potential: Floats
    density: Floats
    partition: Indices
    role: Indices
    overdrive: Floats
    fermi: Floats
    history: "tuple[NodalGas, ...]" = ()
    ildos: tuple[Ildos, ...] = ()
    which: Indices | None = None

    @property
    def points(self) -> Floats:
        """The nodes in order of x, as rows of (x,) or (x, y) in nm."""
        return self.sheet.points

    @property
    def carriers(self) -> Floats:
        """The number on each node, per metre of length in 2D."""
        return self.density * self.sheet.weights / PER_NM2 * (1e9 if self.points.shape[1] == 1 else 1)

    @property
    def is_ambipolar(self) -> bool:
        return any(curve.polyline.is_ambipolar for curve in self.ildos)

    @property
    def has_stripes(self) -> bool:
        """Whether it has a field or an ILDOS with plateaus, and so may be incompressible in places."""
        return bool(self.hall_field) or any(curve.polyline.is_plateau.any() for curve in self.ildos)

    def require_stripes(self) -> None:
        if not self.has_stripes:
            raise InputError(f"there are no stripes without a field. {WAY_TO_LANDAU_LEVELS}")

    @property
    def plateaus_below(self) -> Indices:
        """For each node, how many plateaus its ILDOS has below the piece that it is on."""
        return self._of_piece([np.cumsum(c.polyline.is_plateau) - c.polyline.is_plateau for c in self.ildos])

    @property
    def is_incompressible(self) -> Mask:
        """Which nodes are on a plateau."""
        return self._of_piece([curve.polyline.is_plateau for curve in self.ildos])

    def _of_piece(self, values: list[Any]) -> Any:
        """From a value for each piece of each curve, that of each node."""
        starts = np.cumsum([0, *map(len, values)])
        return np.concatenate(values)[starts[self.which] + self.partition]

    @property
    def island_numbers(self) -> Indices:
        """The number of each node's island, or -1. Graphene conducts where it is neutral too."""
        return self.sheet.components((self.density != 0) | (self.is_ambipolar & (self.role != NEUMANN)))

    def flux_density(self) -> float:
        """The density (m⁻²) at a filling factor of one."""
        if not self.hall_field:
            raise InputError(f"there is no filling factor without a field. {WAY_TO_LANDAU_LEVELS}")
        return flux_density(self.hall_field)

    def reader(self, probe: Probe) -> ProbeReader:
        return ProbeReader(self.sheet.sampling(probe), self.sign)

    def smooth_potential(self, points: Floats) -> Floats:
        """The potential (V) at rows of (x, y), cubic between the nodes. It is NaN off the gas."""
        linear = self.sheet.interpolation(points)
        potential = np.where(linear.sum(axis=1) > 0, linear @ self.potential, np.nan)
        # In a metal it is flat, and a cubic would ring.
        is_curved = linear @ (self.role != DIRICHLET) > 0
        if is_curved.any():
            region = shapely.box(*points[is_curved].min(axis=0), *points[is_curved].max(axis=0))
            potential[is_curved] = self.sheet.smooth(self.potential, region)(points[is_curved])
        return potential

    def islands(self, walls: Floats) -> list[Island]:
        """The connected pieces. One that reaches the `walls`, the ends along each axis, is a lead."""
        labels = self.island_numbers
        islands = []
        on_wall = abs(self.points[:, :, None] - walls).min(axis=(1, 2)) < 1e-5
        for number in range(labels.max() + 1):
            nodes = np.flatnonzero(labels == number)
            carriers = self.carriers[nodes]
            centre = (
                np.average(
                    self.points[nodes],
                    axis=0,
                    weights=abs(carriers) if carriers.any() else self.sheet.weights[nodes],
                ).round(6)
                + 0.0
            )
            peak = self.points[nodes[abs(self.density[nodes]).argmax()]]
            lead = bool(on_wall[nodes].any())
            islands.append(
                Island(self.name, float(carriers.sum()), tuple(centre.tolist()), tuple(peak.tolist()), lead)
            )
        return islands

    def _crossings(self, pairs: Indices) -> Floats:
        """Where the overdrive passes through zero between each pair of nodes."""
        a, b = np.sort(pairs, axis=1).T
        span = self.overdrive[a] - self.overdrive[b]
        share = np.clip(np.divide(self.overdrive[a], span, out=np.full(len(a), 0.5), where=span != 0), 0, 1)
        return self.points[a] + share[:, None] * (self.points[b] - self.points[a])

    def edge_points(self) -> Floats:
        edges = self.sheet.edges
        return np.sort(self._crossings(edges[(self.density[edges] > 0).sum(axis=1) == 1])[:, 0])

    def edge_lines(self) -> list[Floats]:
        sides = self.sheet.cells[:, [[0, 1], [1, 2], [2, 0]]]
        ends = self._crossings(sides[(self.density[sides] > 0).sum(axis=2) == 1])
        merged = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(ends.reshape(-1, 2, 2))))
        return [shapely.get_coordinates(line) for line in shapely.get_parts(merged)] if len(ends) else []

    def _runs(self) -> list[Indices]:
        """The stretches of neighbouring nodes, in 2D, that are of one kind and on one level or plateau."""
        joined = np.zeros(len(self.density), dtype=bool)
        joined[self.sheet.edges[:, 1]] = True
        piece = np.where(self.role == ROBIN, -1, self.partition)
        return np.split(np.arange(len(piece)), np.flatnonzero((np.diff(piece) != 0) | ~joined[1:]) + 1)

    def stripes(self) -> list[Stripe]:
        """Each run of nodes, out to half-way to the next run or to the depletion edge between them."""
        self.require_stripes()
        x = self.points[:, 0]
        left = x.copy()
        right = x.copy()
        a, b = self.sheet.edges.T
        is_depleted = (self.role == NEUMANN) & ~self.is_incompressible
        at_edge = is_depleted[a] != is_depleted[b]
        right[a] = left[b] = np.where(at_edge, self._crossings(self.sheet.edges)[:, 0], (x[a] + x[b]) / 2)
        kinds = np.select([is_depleted, self.role == NEUMANN], ["depleted", "incompressible"], "compressible")
        stripes = []
        for run in self._runs():
            kind = str(kinds[run[0]])
            density = float(np.average(self.density[run], weights=self.sheet.weights[run]))
            filling = density / self.flux_density() if self.hall_field else np.nan
            resolved = kind != "incompressible" or len(run) > 2 * _DEPTH_IN_NODES
            stripes.append(
                Stripe(kind, float(left[run[0]]), float(right[run[-1]]), filling, resolved, density)
            )
        return stripes

    def unresolved_stripes(self) -> int:
        """The number of places at which a plateau covers too few nodes, or falls between two."""
        assert self.which is not None
        has_plateaus = np.array([curve.polyline.is_plateau.any() for curve in self.ildos])[self.which]
        if not has_plateaus.any():
            return 0
        edges = self.sheet.edges[has_plateaus[self.sheet.edges].all(axis=1)]
        plateau = self.is_incompressible

        # Each plateau has an odd rank, and all that lies between two of them the even one between.
        low, high = np.sort((2 * self.plateaus_below + plateau)[edges], axis=1).T
        skipped = (high - low > 2) | ((high - low == 2) & (low % 2 == 0))
        labels = self.sheet.components(plateau)
        deep = plateau.copy()
        for _ in range(_DEPTH_IN_NODES):
            deep[edges[(low != high) | ~deep[edges].all(axis=1)]] = False
        return int(skipped.sum() + labels.max() + 1 - len(np.unique(labels[deep])))
