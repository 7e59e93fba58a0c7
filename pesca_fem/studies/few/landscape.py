"""The band edge in a cluster of dots, while those are empty."""

import dataclasses
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...device.parts.gas import carrier_sign, hall_field, optional_tesla
from ...device.parts.lookup import field_on_gases
from ...device.parts.terminals import Carriers, Voltages, applied_voltages, by_terminal
from ...errors import InputError
from ...model import Model, OperatingPoint
from ...problem.adjoint import Adjoint, GasReading
from ...problem.band_edge import band_edge, lead_voltage, survey_of
from ...problem.discrete import DiscreteDevice
from ...problem.loads import load_count
from ...quantum.few.window import DotWell
from ...solution.nodal_gas import NodalGas
from ...solver.problem import Accuracy
from .cluster import Cluster


class DotLandscape:
    """That of a `cluster` at a `point`. Calling it with rows of (x, y) gives eV from the leads' Fermi level.

    That is at the voltage `lead`.
    """

    def __init__(self, cluster: Cluster, point: OperatingPoint) -> None:
        self.cluster = cluster
        emptied = cluster.emptied(point.problem)
        is_emptied = emptied is point.problem
        self.point = (
            point if is_emptied else dataclasses.replace(point, problem=emptied, start=None, known=None)
        )
        self._on_other_meshes: dict[DiscreteDevice, DotLandscape] = {}
        voltages = by_terminal(point.device, point.voltages)
        self.lead, *others = {lead_voltage(emptied, voltages, dot) for dot in cluster.numbers}
        if others:
            raise InputError(
                f"{cluster.label} lie in contacts at different voltages, so their carriers have no one "
                "Fermi level to count from. Put them in one contact, or remove the bias."
            )

    def __call__(self, points: Floats) -> Floats:
        return self._band_edge(points)

    @cached_property
    def gases(self) -> dict[str, NodalGas]:
        problem = self.point.problem
        settled = self.point.settled
        return problem.nodal_gases(
            problem.curves, settled.solved, settled.state, settled.loads, with_curves=True
        )

    @property
    def gas(self) -> NodalGas:
        return self.gases[self.cluster.gas.name]

    @cached_property
    def wells(self) -> list[DotWell]:
        return [
            DotWell(outline, survey_of(self.gas, outline, self.lead)) for outline in self.cluster.outlines
        ]

    @cached_property
    def bottoms(self) -> Floats:
        """The lowest point of each dot, in nm."""
        return np.array([survey.points[survey.potential.argmin()] for _, survey in self.wells])

    @property
    def applied_field(self) -> float:
        """In T, along +z."""
        return hall_field(self.cluster.gas, None) if self.point.field is None else self.point.field

    @property
    def field(self) -> float:
        """The same for the kernel, in which a hole is an electron in the opposite field."""
        return carrier_sign(self.cluster.gas) * self.applied_field

    def slope(self, direction: Floats, points: Floats) -> Floats:
        """Its change (eV) at some `points`, for a change of all terminals' voltages by `direction` (V)."""
        problem = self.point.problem
        conditions = problem.curves.conditions(self.point.settled.solved)
        # The potential of each node counts from its own Fermi level, which in the dots is that of the leads.
        change = problem.gate_response(conditions, direction, Accuracy.PRECISE).potential
        on_sheet = change[problem.nodes.index[self.gas.name]]
        return -self.gas.sign * self.gas.sheet.smooth(on_sheet, self.cluster.outline)(points)

    def reading(self, points: Floats, weights: Floats) -> GasReading:
        """The sum of the electric potential at some `points`, with these `weights`."""
        on_nodes = weights @ self.gas.sheet.curved_interpolation(points)
        return GasReading(self.gas.name, on_potential=on_nodes)

    def lever_arms(self, points: Floats, densities: Floats) -> Floats:
        """For each row of carriers at some `points`, the change of its potential for 1 V on each gate."""
        problem = self.point.problem
        conditions = problem.curves.conditions(self.point.settled.solved)
        loads = problem.terminals.among_loads(load_count(problem.device))[problem.terminals.gates]
        adjoints = [
            Adjoint(problem, conditions, self.reading(points, each).functional(problem)) for each in densities
        ]
        return -np.array([adjoint.on_electrodes[loads] for adjoint in adjoints])

    def on_mesh(self, discrete: DiscreteDevice) -> "DotLandscape":
        """The same on any mesh of the device, with smooth dopants and with no use of mirrors."""
        problem = self.point.problem
        if discrete not in self._on_other_meshes:
            other = discrete.gas_problem(problem.ildos_map.field, mirrored=False).closed(problem.carriers)
            point = OperatingPoint(discrete, other, self.point.voltages, field=self.point.field)
            self._on_other_meshes[discrete] = DotLandscape(self.cluster, point)
        return self._on_other_meshes[discrete]

    @cached_property
    def _band_edge(self) -> Callable[[Floats], Floats]:
        return band_edge(self.gas, self.cluster.outline, self.lead)


def landscape_at(
    cluster: Cluster, model: Model, voltages: Voltages, field: float | str | None, carriers: Carriers
) -> DotLandscape:
    """That of a user's settings, as `Model.solve` takes them."""
    strength = optional_tesla(field)
    problem = model.discrete.gas_problem(field_on_gases(model.device, strength), carriers=carriers)
    applied = applied_voltages(model.device, voltages)
    return DotLandscape(cluster, OperatingPoint(model.discrete, problem, applied, field=strength))
