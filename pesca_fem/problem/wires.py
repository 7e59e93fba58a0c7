"""Quantum patches of a section, inside the classical gas.

In one partition of the classical gas, the device is linear: it leaves the wires' nodes the charge b − C u,
and one linear solve for each node gives C. Schrödinger-Poisson with that gives each node a potential and a
density, and so an ILDOS: the Thomas-Fermi line through that point. The partition manager solves for those
curves. If the classical gas changes its partition, C and b change, and the round is repeated.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .. import progress
from ..arrays import Floats, Indices
from ..constants import FLUX_PHASE, PER_NM2, THERMAL
from ..device import Device, Gas
from ..device.parts.gas import IldosKeys, carrier_sign, mean_mass
from ..device.parts.lookup import quantum_spans, uses_model
from ..errors import InputError, SolveError, warn
from ..quantum.equilibrium import equilibrium
from ..quantum.wire import Bands, Wire
from ..solution.features import QuantumWire
from ..solver.agreement import Settled
from ..solver.ildos import Ildos, density_of_states, unbounded
from ..solver.problem import NodeConditions
from .gas_problem import GasProblem
from .ildos_map import IldosMap

_MOST_ROUNDS = 40
_MOST_NODES = 1500
_AGREEMENT = 2e-8  # V
_FAINT = 1e-6  # of a wire's largest density; a node with less is empty
_LEAST_WAVENUMBER = 0.03  # 1/nm
_COARSEST = {1: 0.4, 2: 2.0}  # the most radians of a wave in an element, by its order
_FEWEST_SUBBANDS = 4


class QuantumState(NamedTuple):
    """A `problem` whose curves hold the `wires`' densities, and its `settled` state."""

    problem: GasProblem
    settled: Settled
    wires: tuple[QuantumWire, ...]


def warn_if_quantum(device: Device, study: str) -> None:
    if uses_model(device, "quantum"):
        warn(
            f"{study} takes a quantum patch as Thomas-Fermi, with no subbands. "
            "Only solve, map and a probe's density or potential treat it in full."
        )


class _Span:
    """One wire on the sheet's `nodes`, walls included. `index` holds the solver's nodes between the walls."""

    def __init__(
        self, problem: GasProblem, classical: Settled, gas: Gas, keys: IldosKeys, start: float, end: float
    ) -> None:
        x = problem.nodes.sheets[gas.name].points[:, 0]
        self.gas = gas
        self.nodes = np.flatnonzero((x > start - 1e-6) & (x < end + 1e-6))
        self.ends = (start, end)
        self.label = f"the quantum patch from {start:g} to {end:g} nm"
        index = problem.nodes.index[gas.name][self.nodes]
        self.order = problem.device.mesh.order
        if not 8 <= len(index) <= _MOST_NODES or len(np.unique(problem.nodes.reservoirs[index], axis=0)) > 1:
            raise InputError(
                f"{self.label} has {len(index)} nodes. It needs 8 to {_MOST_NODES}, all in one contact. "
                "Fit it to the wire, or change refine under [mesh]."
            )
        self.index = index[1:-1]
        self.sign = carrier_sign(gas)
        self.thermal = THERMAL * (keys.temperature or 0)
        self.mass = mean_mass(keys)
        self.degeneracy = keys.degeneracy or 2
        self.field = (keys.field or 0.0) if problem.ildos_map.field is None else problem.ildos_map.field
        density = problem.density(classical.state)[index] / PER_NM2
        self.wavenumber = max(np.sqrt(4 * np.pi * density.max() / self.degeneracy), _LEAST_WAVENUMBER)
        self.wire = Wire(x[self.nodes], self.order, self.mass, self.degeneracy, self.field, self.wavenumber)
        # Gas at a wall is a fault only if that wall is not the gas's own end.
        neighbours = np.bincount(problem.nodes.sheets[gas.name].edges.ravel())
        self._is_cut = (density[[0, -1]] > 0) & (neighbours[self.nodes[[0, -1]]] > 1)

    def curves(self, attraction: Floats, bands: Bands) -> list[Ildos]:
        """For each node, the Thomas-Fermi line through its state. The walls and the far tails stay empty."""
        slope = density_of_states(self.mass, self.degeneracy)
        density = bands.charge / self.wire.weights * PER_NM2
        is_filled = density > max(_FAINT * density.max(), 1e6)
        onsets = np.where(is_filled, attraction - density / slope, attraction + 0.01)
        return [unbounded(Ildos([onset, onset + 1], [0, slope])) for onset in (10, *onsets, 10)]

    def result(self, bands: Bands) -> QuantumWire:
        if self._is_cut.any():
            warn(
                f"filled gas reaches an end of {self.label}, where a hard wall empties it. "
                "End the patch in depleted gas."
            )
        wavenumber = max(self.wavenumber, 2 * np.sqrt(FLUX_PHASE * abs(self.field)))
        if self.order * np.diff(self.wire.x).max() * wavenumber > _COARSEST[self.order]:
            warn(f"the mesh is too coarse for the waves in {self.label}. Raise refine under [mesh].")
        edges = bands.edges
        count = max(int((edges < 5 * bands.thermal).sum()) + 2, _FEWEST_SUBBANDS)
        lowest = bands.energies.argmin(axis=0)[:count] * (len(bands.clouds) > 1)
        clouds = bands.clouds[lowest, np.arange(len(lowest))] / self.wire.weights
        k = bands.k
        dispersion = bands.energies.T[:count]
        if self.sign * self.field > 0:
            # The wire is solved for holes in a field along +z. Electrons drift the other way along its walls.
            k = -k[::-1]
            dispersion = dispersion[:, ::-1]
        return QuantumWire(
            self.gas.name,
            *self.ends,
            self.field,
            tuple(edges[:count].tolist()),
            self.wire.x,
            clouds,
            k,
            dispersion,
        )


class _Wires:
    """All wires as one filling, on the solver's `nodes` that lie in any."""

    def __init__(self, spans: list[_Span]) -> None:
        self.spans = spans
        self.nodes, columns = np.unique(np.concatenate([span.index for span in spans]), return_inverse=True)
        self.spread = sparse.eye_array(len(self.nodes), format="csr")[columns]
        self.ends = np.cumsum([len(span.index) for span in spans])[:-1]

    def fill(self, attraction: Floats, thermal: float) -> "_Filling":
        pieces = np.split(self.spread @ attraction, self.ends)
        bands = [
            span.wire.fill(own, max(thermal, span.thermal))
            for span, own in zip(self.spans, pieces, strict=True)
        ]
        return _Filling(self, pieces, bands)


class _Filling:
    def __init__(self, wires: _Wires, attractions: list[Floats], bands: list[Bands]) -> None:
        self._spread = wires.spread
        self.attractions = attractions
        self.bands = bands
        self.charge = self._spread.T @ np.concatenate([each.charge for each in bands])

    def response(self) -> Floats:
        return self._spread.T @ linalg.block_diag(*(each.response() for each in self.bands)) @ self._spread


def with_wires(classical: GasProblem, voltages: Floats, settled: Settled) -> QuantumState:
    """From a classical solution to that with its quantum patches, if it has any."""
    if not any(gas.patch for gas in classical.device.gases):
        return QuantumState(classical, settled, ())
    spans = [
        _Span(classical, settled, *span)
        for span in quantum_spans(classical.device)
        if span[0].name not in classical.ildos_map.chosen
    ]
    if not spans:
        return QuantumState(classical, settled, ())
    wires = _Wires(spans)
    nodes = wires.nodes
    signs = classical.signs[nodes]
    thermal = min(span.thermal for span in spans)
    problem = classical
    iterations = settled.iterations
    attraction = signs * settled.state.potential[nodes]
    for count in range(_MOST_ROUNDS):
        with progress.step(f"quantum patch, round {count + 1}"):
            # In this partition the device leaves the wires the carriers b − C u.
            conditions = problem.curves.conditions(settled.solved)
            capacitance = _capacitance(problem, conditions, nodes) * np.outer(signs, signs)
            potential, charge = signs * np.array(settled.state)[:, nodes]
            supply = charge + capacitance @ potential
            attraction, filling, _ = equilibrium(
                capacitance, supply, wires.fill, attraction, thermal, count > 0
            )

            own_pieces = settled.solved - problem.curves.first
            problem = classical.with_curves(_with_curves(classical.ildos_map, spans, filling))
            partition = problem.curves.first + own_pieces
            settled = problem.settle(voltages, partition)
        iterations += settled.iterations
        miss = abs(signs * settled.state.potential[nodes] - attraction).max()
        if miss <= _AGREEMENT + problem.backend.noise or (settled.solved == partition).all():
            results = tuple(span.result(bands) for span, bands in zip(spans, filling.bands, strict=True))
            return QuantumState(problem, settled._replace(iterations=iterations), results)
    raise SolveError(
        f"the quantum patch and the gas round it did not agree in {_MOST_ROUNDS} rounds; they still "
        f"differ by {miss:.2g} V. End the patch in depleted gas."
    )


def _capacitance(problem: GasProblem, conditions: NodeConditions, nodes: Indices) -> Floats:
    """The electrons that leave each of these nodes for 1 V on one, while all others keep their roles."""
    held, _, no_charge, capacitance = conditions.homogeneous
    all_nodes = np.arange(len(held))
    in_wire = np.isin(all_nodes, nodes)
    no_loads = problem.terminal_coefficients(np.zeros(problem.terminals.size))
    rows = []
    for node in nodes:
        one_volt = 1.0 * (all_nodes == node)
        raised = NodeConditions(held | in_wire, one_volt, no_charge, capacitance * ~in_wire)
        rows.append(-problem.backend.solve(raised, no_loads).charge[nodes])
    return np.array(rows)


def _with_curves(classical: IldosMap, spans: list[_Span], filling: _Filling) -> IldosMap:
    curves = list(classical.ildos)
    signs = list(classical.signs)
    which = {k: v.copy() for k, v in classical.which.items()}
    for span, attraction, bands in zip(spans, filling.attractions, filling.bands, strict=True):
        which[span.gas.name][span.nodes] = len(curves) + np.arange(len(span.nodes))
        curves += span.curves(attraction, bands)
        signs += [span.sign] * len(span.nodes)
    return IldosMap(tuple(curves), tuple(signs), which, classical.field)
