"""A device on a mesh. This is what the studies use of a model."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import progress
from ..arrays import Floats, Indices
from ..device import Device, Gate
from ..device.kappa import kappa
from ..device.parts.gas import mean_mass, optional_tesla
from ..device.parts.lookup import gas_named
from ..device.parts.terminals import Carriers, by_terminal, fixed_carriers
from ..errors import InputError, SolveError, collecting_warnings
from ..fem.elements import make_space
from ..fem.symmetry import mirrors
from ..fem.system import assemble
from ..meshing.tagged import TaggedMesh
from ..solution import Solution
from ..solution.features import DotState
from ..solution.nodal import Balance, NodalSolution
from ..solution.nodal_gas import NodalGas
from ..solver.agreement import Settled
from ..threads import one_thread
from .diagnostics import Diagnostics
from .empty_gas import EmptyGases
from .gas_problem import GasProblem
from .ildos_map import IldosChoice, IldosMap
from .linear_device import LinearDevice
from .motion import MovingMesh, moving_mesh
from .nodes import invariants

_WORST_RESIDUAL = 1e-5  # V for each V of potential
_LARGE = 500_000  # unknowns
_LOPSIDED = 1e-4  # the share by which weights may differ from their mirror image, and count as the same


class Review(NamedTuple):
    """What `Model.solve` would have said of a state."""

    warnings: list[str]
    notes: tuple[str, ...]


class DiscreteDevice:
    """The finite-element `space` and `system` of a `device`. It makes gas problems and solutions."""

    def __init__(self, device: Device, mesh: TaggedMesh, backend: str) -> None:
        self.device = device
        self.mesh = mesh
        self.backend = backend
        self.space = make_space(mesh, device.mesh.order)
        if self.space.unknowns > _LARGE:
            progress.announce(
                f"{self.space.unknowns:,} unknowns, which need about {self.memory / 1e9:.1f} GB."
            )
        with progress.step("assembling"):
            self.system = assemble(device, self.space)
        self.diagnostics = Diagnostics(device, self.space, self.system)
        self.empty_gases = EmptyGases()
        self._linear: dict[
            tuple[tuple[int, ...], str], LinearDevice
        ] = {}  # by its mirrors' axes and back end
        self._latest: GasProblem | None = None

    @property
    def memory(self) -> float:
        """About the most that a solve takes, in bytes. A frozen surface has a second set of solutions."""
        is_frozen = self.device.surface is not None and self.device.surface.state == "frozen"
        libraries = 2e8
        per_unknown = 1300 if is_frozen else 1000
        per_dof = 100
        return libraries + per_unknown * self.space.unknowns + per_dof * len(self.space.points)

    @cached_property
    def kappa(self) -> float | None:
        with_mass = [gas for gas in self.device.gases if gas.mass]
        return max((kappa(self.device, gas, mean_mass(gas)) for gas in with_mass), default=None)

    def gas_problem(
        self,
        field: float | str | None = None,
        ildos: Mapping[str, IldosChoice] | None = None,
        mirrored: bool = True,
        carriers: Carriers = None,
    ) -> GasProblem:
        """For a `field`, `ildos` and `carriers` as `Model.solve` takes them.

        If `mirrored`, it uses symmetry.
        """
        numbers = fixed_carriers(self.device, carriers)
        return self._open_problem(field, ildos, mirrored).closed(numbers)

    def _open_problem(
        self, field: float | str | None, ildos: Mapping[str, IldosChoice] | None, mirrored: bool
    ) -> GasProblem:
        strength = optional_tesla(field)
        if not isinstance(ildos, Mapping | None):
            raise InputError(
                f"ildos should name the gas, as in {{{gas_named(self.device, None).name!r}: curve}}."
            )
        is_usual = mirrored and not ildos
        if is_usual and self._latest and self._latest.ildos_map.field == strength:
            return self._latest
        chosen = {gas_named(self.device, name).name: choice for name, choice in (ildos or {}).items()}
        ildos_map = IldosMap.of(self.device, self.space, strength, chosen)
        # A function of position need not share the device's symmetry.
        depends_on_position = any(callable(choice) for choice in chosen.values())
        axes = tuple(self._mirrors) if mirrored and not depends_on_position else ()
        problem = GasProblem(self._linear_device(axes, self.backend), ildos_map)
        if is_usual:
            self._latest = problem
        return problem

    def with_symmetry_of(self, problem: GasProblem, gas: str, weights: Floats) -> GasProblem:
        """The same problem, with only those mirrors that some rows of `weights` on a gas's nodes have too."""
        dofs = self.space.gases[gas].dofs
        nodes = np.empty(len(self.space.points), dtype=int)
        nodes[dofs] = np.arange(len(dofs))
        allowed = _LOPSIDED * abs(weights).sum(axis=1)
        axes = tuple(
            axis
            for axis, image in self._mirrors.items()
            if (abs(weights[:, nodes[image[dofs]]] - weights).sum(axis=1) <= allowed).all()
        )
        if len(axes) == len(self._mirrors):
            return problem
        # It serves few solves, which would not repay a section's dense matrices.
        backend = "sparse" if self.device.dimension == 2 else self.backend
        return GasProblem(self._linear_device(axes, backend), problem.ildos_map, carriers=problem.carriers)

    @cached_property
    def _mirrors(self) -> dict[int, Indices]:
        return mirrors(self.space, self.system.stiffness, invariants(self.device, self.space, self.system))

    def _linear_device(self, axes: tuple[int, ...], backend: str) -> LinearDevice:
        """Each dof is merged with its images along these `axes`, and across periodic walls."""
        if (axes, backend) not in self._linear:
            merged = np.arange(len(self.space.points))
            for axis in axes:
                merged = np.minimum(merged, merged[self._mirrors[axis]])
            if self.system.twins is not None:
                merged = merged[self.system.twins]
            self._linear[axes, backend] = LinearDevice(self.device, self.space, self.system, merged, backend)
        return self._linear[axes, backend]

    def inherit(self, earlier: "DiscreteDevice") -> None:
        """Start from the solvers of an `earlier` one, whose mesh this one's was bent from."""
        key = tuple(self._mirrors), self.backend
        theirs = earlier._linear.get(key)  # noqa: SLF001 - an object of this class
        if theirs:
            self._linear_device(*key).inherit(theirs)

    @cached_property
    def moving_mesh(self) -> MovingMesh | None:
        """How the mesh follows the gates and the layers, unless it is of tetrahedra."""
        return moving_mesh(self.device, self.space, self.system)

    def solution(
        self,
        problem: GasProblem,
        voltages: Floats,
        settled: Settled,
        history: Sequence[dict[str, NodalGas]] = (),
        exactly: Callable[[], Settled] | None = None,
    ) -> Solution:
        """From the state of the gas to the whole solution, which is checked against Poisson's equation.

        If that state is a reduced model's, the volume is found only on demand, from what `exactly` gives.
        """
        device = self.device
        curves = problem.curves
        ildos_map = problem.ildos_map
        # A tie counts as depleted, whichever the carrier.
        partition = curves.locate(curves.shifted_potential(settled.state) - problem.signs * 1e-15)
        gases = problem.nodal_gases(curves, partition, settled.state, settled.loads, with_curves=True)
        for name, gas in gases.items():
            gases[name] = dataclasses.replace(gas, history=tuple(step[name] for step in history))
        if exactly:
            nodal = NodalSolution(self.space, gases, lambda: self._volume(problem, exactly()))
        elif problem.cooldown.extra_charge is not None:
            nodal = NodalSolution(self.space, gases, lambda: self._volume_with_extra_charge(problem, settled))
        else:
            volume = self._volume(problem, settled)
            nodal = NodalSolution(self.space, gases, lambda: volume)
        applied = by_terminal(device, voltages)
        for gate in device.gates:
            if gate.floating:
                applied[gate.name] = self._floating_voltage(gate, nodal.potential)
        dots = _dot_states(problem, settled)
        return Solution(device, applied, ildos_map.field, settled.iterations, self.kappa, nodal, dots=dots)

    @one_thread()
    def _volume(self, problem: GasProblem, settled: Settled) -> tuple[Floats, Balance]:
        potential, balance = problem.complete(settled)
        if not balance.residual <= _WORST_RESIDUAL * max(1, abs(potential).max()):
            raise SolveError(
                f"the solution misses Poisson's equation by {balance.residual:.2g} V. "
                "Look for extreme ratios of size or permittivity in the device."
            )
        # No equation holds inside metal, so a floating gate has its potential only on its skin so far.
        for gate in self.device.gates:
            if gate.floating:
                potential[self.system.gates[gate.name]] = (
                    self._floating_voltage(gate, potential) + gate.offset
                )
        self._fasten_rims(potential)
        return self.space.filled_in(potential), balance

    def _fasten_rims(self, potential: Floats) -> None:
        """Loose rims serve the equations. The user finds a gate's own potential up to its edge."""
        for dofs in self.system.gates.values() if len(self.system.loose) else ():
            is_loose = np.isin(dofs, self.system.loose)
            potential[dofs[is_loose]] = np.median(potential[dofs[~is_loose]])

    def _volume_with_extra_charge(self, problem: GasProblem, settled: Settled) -> tuple[Floats, Balance]:
        """Only the gas knows of that charge so far. The volume needs equations that hold it."""
        system = dataclasses.replace(
            self.system, fixed_charge=self.system.fixed_charge + problem.cooldown.extra_charge
        )
        linear = LinearDevice(self.device, self.space, system, problem.nodes.orbits, self.backend)
        charged = problem.on(linear)
        voltages = problem.terminal_voltages(settled.loads) - problem.terminal_voltages(
            problem.cooldown.at_zero
        )
        return self._volume(charged, charged.settle(voltages, settled.solved))

    def _floating_voltage(self, gate: Gate, potential: Floats) -> float:
        dofs = self.system.gates[gate.name]
        on_skin = dofs[self.system.stiffness.diagonal()[dofs].argmax()]
        return float(potential[on_skin] - gate.offset)

    def reviewed_solution(
        self,
        problem: GasProblem,
        voltages: Floats,
        settled: Settled,
        history: Sequence[dict[str, NodalGas]] = (),
    ) -> Solution:
        """The same with its notes, after any warnings that it calls for."""
        solution = self.solution(problem, voltages, settled, history)
        self.diagnostics.review(problem, voltages, settled, solution.nodal)
        return dataclasses.replace(solution, notes=self.empty_gases.notes(problem, voltages, settled))

    def review(self, problem: GasProblem, voltages: Floats, settled: Settled) -> Review:
        """The same warnings and notes, kept for a study to give later."""
        with collecting_warnings() as warnings:
            solution = self.reviewed_solution(problem, voltages, settled)
        return Review(warnings, solution.notes)


def _dot_states(problem: GasProblem, settled: Settled) -> dict[str, DotState]:
    fixed = ~np.isnan(problem.carriers)
    fermi = problem.fermi_levels(settled.loads)
    numbers = np.where(fixed, problem.carriers, problem.dot_carriers(settled.state))
    return {
        dot.name: DotState(float(numbers[n]), float(fermi[problem.dots[n].argmax()]), bool(fixed[n]))
        for n, dot in enumerate(problem.device.dots)
    }
