"""One gas of a solution, node by node, and the islands, edges and stripes in it."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Floats, Indices, Mask
from ..constants import PER_NM2
from ..device import Probe
from ..device.parts.gas import way_to_landau_levels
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

    `sign` is that of the potential which attracts its carriers, and `hall_field` (T) is zero without Landau
    levels. `overdrive` (V) is positive where there are carriers, and passes through zero at a depletion edge.
    `fermi` (V) is the Fermi level, which is zero but in contacts and closed dots. Node i follows the curve
    `ildos[which[i]]`.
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
    def island_numbers(self) -> Indices:
        """The number of each node's island, or -1. Graphene conducts where it is neutral too."""
        return self.sheet.components((self.density != 0) | (self.is_ambipolar & (self.role != NEUMANN)))

    def flux_density(self) -> float:
        """The density (m⁻²) at a filling factor of one."""
        if not self.hall_field:
            remedy = way_to_landau_levels(self.is_ambipolar)
            raise InputError(f"there is no filling factor without a field. {remedy}")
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
        x = self.points[:, 0]
        stripes = []
        filling = self.density / self.flux_density()
        left = x.copy()
        right = x.copy()
        a, b = self.sheet.edges.T
        at_edge = (self.density[a] > 0) != (self.density[b] > 0)
        right[a] = left[b] = np.where(at_edge, self._crossings(self.sheet.edges)[:, 0], (x[a] + x[b]) / 2)
        for run in self._runs():
            flat = "incompressible" if self.density[run[0]] else "depleted"
            kind = flat if self.role[run[0]] == NEUMANN else "compressible"
            mean = np.average(filling[run], weights=self.sheet.weights[run])
            resolved = kind != "incompressible" or len(run) > 2 * _DEPTH_IN_NODES
            stripes.append(Stripe(kind, float(left[run[0]]), float(right[run[-1]]), float(mean), resolved))
        return stripes

    def unresolved_stripes(self, has_levels: Mask) -> int:
        """The number of places at which a plateau covers too few nodes, or falls between two."""
        edges = self.sheet.edges[has_levels[self.sheet.edges].all(axis=1)]
        low, high = np.sort(self.partition[edges], axis=1).T
        skipped = (high - low >= 2) & ((low % 2 == 1) | (high - low > 2))
        plateau = has_levels & (self.role == NEUMANN) & (self.density > 0)
        labels = self.sheet.components(plateau)
        deep = plateau.copy()
        for _ in range(_DEPTH_IN_NODES):
            deep[edges[(low != high) | ~deep[edges].all(axis=1)]] = False
        return int(skipped.sum() + labels.max() + 1 - len(np.unique(labels[deep])))
