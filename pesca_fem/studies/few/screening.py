"""The interaction of two carriers in a device: its Green function in the plane of the gas.

    W(r, r′) = W_stack(|r − r′|) + R(r, r′).

The *stack* is the layers round the dots, taken as wide, between grounded planes at the nearest metal. Its W
is a closed form, and holds all that is singular. The *remainder* R is what the real gates, floating metal,
side walls and filled gas make of that. It is the device's Green function less the stack's, both on one mesh,
whose errors at short distances then cancel.

R is smooth over the distance d to those things, and so has a low rank. It is solved for the few charge
patterns Q that matter most to a kernel K = 1 / √(r² + 4d²) in the wells. With Y = R Q, and the functions
B = K Q (Qᵀ K Q)⁻¹ that interpolate from them,

    R ≈ Y Bᵀ + B Yᵀ − B Qᵀ Y Bᵀ,

whose error is of second order in what the patterns miss.
"""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ... import progress
from ...arrays import Floats
from ...device.parts.gas import ildos_keys
from ...device.wells.curve import well_curve
from ...fem.bare_stack import BareStack
from ...fem.extruded import ExtrudedSpace
from ...fem.system import column_permittivities
from ...problem.adjoint import Adjoint, Functional
from ...problem.derivatives import Derivatives, derivatives_by_shape
from ...problem.stages import Stage
from ...quantum.few.images import Films, Images, images_in
from ...quantum.few.lattice import Lattice
from ...quantum.wells import weyl_energy
from ...solver.problem import loosened
from .landscape import DotLandscape

_REACH = 30  # depths, up to which the stack on the mesh is exact
_SHARE_OF_WALLS = 0.5  # of their distance
_LEAST_WEIGHT = 1e-3  # of a pattern, beside the first
_MOST_PATTERNS = 16  # for each dot
_PRECISION = 1e-4
_MOST_TERMS = 6  # in its derivatives
_LEAST_TERM = 0.03  # of the largest


class Layers:
    """The stack round the first dot of a `landscape`, whose mesh is of prisms."""

    def __init__(self, landscape: DotLandscape) -> None:
        discrete = landscape.point.discrete
        assert isinstance(discrete.space, ExtrudedSpace)
        self._space = discrete.space
        self._device = discrete.device
        self._gas = landscape.cluster.gas
        self._height = landscape.gas.sheet.height

        mesh = discrete.mesh
        middles = mesh.points[mesh.cells].mean(axis=1)
        triangle = np.linalg.norm(middles - landscape.bottoms[0], axis=1).argmin()
        self._permittivity = column_permittivities(self._device, mesh, int(triangle))
        surface = self._device.surface
        self._pinned_heights = [0.0] if surface and surface.state == "pinned" else []
        self.distance = self._distance_to_conductors()
        self._grounded = self._grounded_planes(landscape.bottoms.mean(axis=0))

    def _distance_to_conductors(self) -> float:
        """The least, in nm, to a gate, a pinned surface or another gas."""
        device = self._device
        others = [body.heights[0] for name, body in device.geometry.gases.items() if name != self._gas.name]
        gaps = abs(np.array(others + self._pinned_heights) - self._height)
        return float(gaps[gaps > 0].min(initial=device.geometry.depth))

    def _grounded_planes(self, middle: Floats) -> Floats:
        """Any that are far enough will do, since R makes up for them. The nearest metal leaves it least.

        They must also screen the dots' `middle` from the side walls, which the closed form lacks.
        """
        planes = self._space.z_planes
        to_walls = abs(self._space.mesh.bounds[:2] - middle[:, None]).min()
        furthest = max(_SHARE_OF_WALLS * to_walls, self.distance)
        offsets = np.array(self._device.geometry.gate_heights + self._pinned_heights) - self._height
        below = offsets[offsets < -self.distance / 2].max(initial=-furthest)
        above = offsets[offsets > self.distance / 2].min(initial=furthest)
        chosen = [offset for offset in (below, above) if planes[0] <= self._height + offset <= planes[-1]]
        candidates = planes[abs(planes - self._height) > 1e-3]
        return np.array(
            [candidates[abs(candidates - self._height - each).argmin()] for each in chosen or [below]]
        )

    @cached_property
    def images(self) -> Images:
        """W_stack in closed form. In a well, it is averaged over the heights of the first subband."""
        planes = self._space.z_planes
        low = self._grounded[self._grounded < self._height].max(initial=planes[0])
        high = self._grounded[self._grounded > self._height].min(initial=planes[-1])
        faces = np.flatnonzero((planes >= low) & (planes <= high))
        along_z, in_plane = self._permittivity[faces[:-1]].T
        films = Films(planes[faces], along_z, in_plane, (low in self._grounded, high in self._grounded))
        if self._gas.model != "well":
            return images_in(films, np.array([self._height]), np.ones(1))
        heights, probabilities = well_curve(self._device, self._gas, ildos_keys(self._gas)[0]).profile
        return images_in(films, heights.clip(low, high), probabilities)

    def on_mesh(self) -> BareStack:
        return BareStack(self._space, self._permittivity, self._grounded, self._height, self.distance, _REACH)


class Remainder:
    """R, for carriers on about the sites of a `lattice`. The `landscape`'s problem must use no mirrors."""

    def __init__(self, landscape: DotLandscape, layers: Layers, lattice: Lattice) -> None:
        self._sheet = landscape.gas.sheet
        self._sites = lattice.points
        self._smoothness = 2 * min(layers.distance, _distance_to_filled_gas(landscape))
        refine = max(landscape.point.device.mesh.refine, 1)
        patterns = self._patterns(_boltzmann_weights(landscape, lattice), len(landscape.wells), refine)
        kernel_of_patterns = patterns.T @ self._kernel(self._sites) @ patterns
        self._landscape = landscape
        self._orthonormal = patterns @ np.linalg.inv(np.linalg.cholesky(kernel_of_patterns).T)  # under K
        self._to_interpolants = patterns @ np.linalg.inv(kernel_of_patterns)

        on_nodes = self._sheet.interpolation(self._sites).T @ patterns
        self._responses = _in_device(landscape, on_nodes) - _in_stack(landscape, layers, on_nodes)
        between_patterns = on_nodes.T @ self._responses
        self._between_patterns = (between_patterns + between_patterns.T) / 2

    def between(self, points: Floats) -> Floats:
        """R in eV, between rows of (x, y)."""
        responses = self._sheet.interpolation(points) @ self._responses
        interpolants = self._kernel(points) @ self._to_interpolants
        half = (responses - interpolants @ self._between_patterns / 2) @ interpolants.T
        return half + half.T

    def derivatives(self, pairs: Floats) -> Derivatives:
        """Those of Σ `pairs` × W over its own sites, as the gates and the layers move.

        That change is smooth, so δW ≈ B (Qᵀ δW Q) Bᵀ. Each eigenvector of Bᵀ `pairs` B is a pattern of
        charge, whose potential is its own dual.
        """
        interpolants = self._kernel(self._sites) @ self._orthonormal
        shares, mixtures = np.linalg.eigh(interpolants.T @ pairs @ interpolants)
        largest = np.argsort(-abs(shares))[:_MOST_TERMS]
        largest = largest[abs(shares[largest]) > _LEAST_TERM * abs(shares).max()]

        point = self._landscape.point
        problem = point.problem
        conditions = problem.curves.conditions(point.settled.solved)
        stages = []
        with loosened(problem.linear.cold.backend, _PRECISION):
            for share, charge in zip(
                shares[largest], (self._orthonormal @ mixtures[:, largest]).T, strict=True
            ):
                functional = self._landscape.reading(self._sites, charge).functional(problem)
                potential = Adjoint(problem, conditions, functional).dual
                stages.append(Stage(problem.linear.cold, potential, share * potential))
        return derivatives_by_shape(point.discrete, stages)

    def _kernel(self, points: Floats) -> Floats:
        return 1 / np.hypot(cdist(points, self._sites), self._smoothness)

    def _patterns(self, weights: Floats, dots: int, refine: float) -> Floats:
        roots = np.sqrt(weights)
        size = len(weights)
        most = min(_MOST_PATTERNS * dots, size)
        weighted = roots[:, None] * self._kernel(self._sites) * roots
        values, vectors = linalg.eigh(weighted, subset_by_index=[size - most, size - 1])
        return roots[:, None] * vectors[:, values > _LEAST_WEIGHT * values.max() / dots / refine**2]


def _boltzmann_weights(landscape: DotLandscape, lattice: Lattice) -> Floats:
    """Where the carriers may be: in each well, up to a few levels above its bottom. They sum to 1 in each."""
    cluster = landscape.cluster
    potential = landscape(lattice.points)
    owners = cluster.owners(lattice.points)
    weights = np.zeros(len(lattice))
    for dot, (_, survey) in enumerate(landscape.wells):
        own = owners == dot
        warmth = weyl_energy(survey, np.sqrt(cluster.masses.prod()), count=1) - survey.potential.min()
        weights[own] = np.exp(-(potential[own] - potential[own].min()) / warmth)
        weights[own] /= weights[own].sum()
    return weights


def _distance_to_filled_gas(landscape: DotLandscape) -> float:
    filled = landscape.gas.points[landscape.gas.density != 0]
    return float(cdist(filled, landscape.bottoms).min(initial=np.inf))


def _in_device(landscape: DotLandscape, charges: Floats) -> Floats:
    """The potential on the gas's nodes, for each column of `charges` on them."""
    problem = landscape.point.problem
    conditions = problem.curves.conditions(landscape.point.settled.solved)
    merging = problem.nodes.merging(landscape.gas.name)
    potentials = []
    with (
        progress.counting(charges.shape[1], "pattern") as advance,
        loosened(problem.linear.cold.backend, _PRECISION),
    ):
        for charge in charges.T:
            adjoint = Adjoint(problem, conditions, Functional(on_potential=merging.T @ charge))
            potentials.append(merging @ adjoint.on_gas.potential)
            advance(1)
    return np.transpose(potentials)


def _in_stack(landscape: DotLandscape, layers: Layers, charges: Floats) -> Floats:
    base_count = len(landscape.point.discrete.mesh.points)
    base_nodes = landscape.gas.sheet.dofs % base_count
    on_base_mesh = np.zeros((base_count, charges.shape[1]))
    on_base_mesh[base_nodes] = charges
    return layers.on_mesh().potential(on_base_mesh)[base_nodes]
