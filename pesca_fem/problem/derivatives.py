"""All derivatives of a quantity, from its potential U and its dual z.

Whatever changes the residual f − K U of a stage changes the quantity by z times that. A voltage changes U on
its metal, dopants change f, and a moving outline or layer changes K and f through the nodes' positions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import units
from ..arrays import Floats
from ..constants import PER_NM2, VACUUM_PERMITTIVITY
from ..device import Device
from ..device.parts.terminals import terminal_count
from ..fem.forces import Fields
from ..fem.system import cells_of, dopant_densities, permittivities
from ..meshing.tagged import SURFACE as SURFACE_SHEET
from ..meshing.tagged import group
from ..solver.agreement import Settled
from ..solver.problem import loosened
from .adjoint import Adjoint, GasReading
from .discrete import DiscreteDevice
from .edges import EdgePieces
from .gas_problem import GasProblem
from .loads import SURFACE, TERMINALS
from .motion import Weighing
from .poisson import PoissonSolver
from .stages import PRECISION, Stage


class Derivatives(NamedTuple):
    """Each is in the quantity's unit, per unit of what is changed.

    Attributes:
        voltages: per V that is applied to each terminal.
        surface: per V of the surface's potential.
        dopants: per m⁻² of donors that are spread through each layer.
        thicknesses: per nm of each layer. They are NaN on a mesh that cannot move.
        edges: by the outlines of the gates.
    """

    voltages: Floats
    surface: float
    dopants: Floats
    thicknesses: Floats
    edges: EdgePieces

    @classmethod
    def mixed(cls, factors: Sequence[float], parts: Sequence["Derivatives"]) -> "Derivatives":
        """Those of Σ factor × quantity. The parts may come from different meshes."""
        terms = list(zip(factors, parts, strict=True))
        *numbers, _ = zip(*parts, strict=True)
        voltages, surface, dopants, thicknesses = (np.dot(factors, each) for each in numbers)
        edges = (part.edges._replace(weights=factor * part.edges.weights) for factor, part in terms)
        return cls(voltages, float(surface), dopants, thicknesses, EdgePieces.joined(edges))


def derivatives_of_reading(
    discrete: DiscreteDevice, problem: GasProblem, reading: GasReading, stages: Sequence[Stage]
) -> Derivatives:
    """Those of a `reading`, which has these `stages`."""
    derivatives = derivatives_of_stages(discrete, stages)
    return derivatives._replace(voltages=derivatives.voltages + _by_fermi_levels(problem, reading))


def derivatives_of_stages(discrete: DiscreteDevice, stages: Sequence[Stage]) -> Derivatives:
    """The first of the `stages` is the cold one, and the last is that in which the surface is held."""
    by_loads = [_by_loads(stage.solver, discrete.system.stiffness @ stage.dual) for stage in stages]
    return derivatives_by_shape(discrete, stages)._replace(
        voltages=by_loads[0][TERMINALS], surface=float(by_loads[-1][SURFACE])
    )


def stage_by_voltages(cold: Stage, problem: GasProblem) -> Floats:
    """Those by the voltages alone."""
    return _by_loads(cold.solver, problem.linear.system.stiffness @ cold.dual)[TERMINALS]


def reading_by_voltages(problem: GasProblem, settled: Settled, reading: GasReading) -> Floats:
    """The same for a `reading`. Each terminal has the problem's mirrors, so the dual may use them."""
    adjoint = Adjoint(problem, problem.curves.conditions(settled.solved), reading.functional(problem))
    with loosened(problem.linear.cold.backend, PRECISION):
        by_loads = _by_loads(problem.linear.cold, adjoint.induced)
    return by_loads[TERMINALS] + _by_fermi_levels(problem, reading)


def _by_loads(solver: PoissonSolver, induced: Floats) -> Floats:
    return -solver.values.T @ induced


def _by_fermi_levels(problem: GasProblem, reading: GasReading) -> Floats | float:
    if reading.is_from_leads:
        return 0.0
    return reading.functional(problem).on_fermi_level @ problem.nodes.reservoirs


def derivatives_by_shape(discrete: DiscreteDevice, stages: Sequence[Stage]) -> Derivatives:
    """Those by the outlines, the layers and the dopants. Those by the voltages are left at zero."""
    device = discrete.device
    no_voltages = np.zeros(terminal_count(device))
    dopants = _by_dopants(discrete, [stage for stage in stages if stage.is_charged])
    if discrete.moving_mesh is None:
        return Derivatives(no_voltages, 0.0, dopants, np.nan * dopants, EdgePieces.joined([]))
    edges, thicknesses = discrete.moving_mesh.derivatives([weighing_of(discrete, stage) for stage in stages])
    return Derivatives(no_voltages, 0.0, dopants, thicknesses - _dilution(device) * dopants, edges)


def _by_dopants(discrete: DiscreteDevice, stages: Sequence[Stage]) -> Floats:
    space = discrete.space
    dual = space.filled_in(sum((stage.dual for stage in stages), np.zeros(len(space.points))))
    return np.array(
        [
            space.load(1.0 * cells_of(discrete.mesh, group("layer", layer.name)))
            @ dual
            / (PER_NM2 * layer.thickness)
            for layer in discrete.device.layers
        ]
    )


def _dilution(device: Device) -> Floats:
    """The dopants (m⁻²) that 1 nm more of each layer would bring, but does not if they are given per area."""
    dilutions = []
    for layer in device.layers:
        gained = units.dopant_sheet(layer.dopants, layer.thickness + 1) - layer.sheet_dopants
        dilutions.append(layer.sheet_dopants / layer.thickness - gained)
    return np.array(dilutions)


def weighing_of(discrete: DiscreteDevice, stage: Stage) -> Weighing:
    device = discrete.device
    mesh = discrete.mesh
    potential, dual = (discrete.space.filled_in(values) for values in (stage.potential, stage.dual))
    along_z, in_plane = (VACUUM_PERMITTIVITY * permittivities(device, mesh, flat) for flat in (False, True))
    fields = Fields(potential, dual, along_z, in_plane, dopant_densities(device, mesh) * stage.is_charged)

    sheets = _at_jumps(discrete, stage) if stage.solver.holds_surface else {}
    for charge in device.charges if stage.is_charged else ():
        sheets[group("charge", charge.name)] = charge.density / PER_NM2 * dual
    return Weighing(fields, sheets)


def _at_jumps(discrete: DiscreteDevice, stage: Stage) -> dict[str, Floats]:
    """Where a gate meets a held surface, a dof has the mean of their values, by its area e and c on each.

    The surface's share s = e / (e + c) changes by ((1 − s) δe − s δc) / (e + c).
    """
    system = discrete.system
    share = system.surface_share
    dofs = np.flatnonzero((share > 0) & (share < 1))
    if not len(dofs):
        return {}
    gates = [name for gate in system.gates if len(discrete.mesh.sheets.get(name := group("gate", gate), ()))]
    areas = discrete.space.facet_weights(SURFACE_SHEET)[dofs] / share[dofs]

    by_share = np.zeros(len(share))
    rows = system.stiffness[dofs]
    pairs = (stage.potential, stage.dual), (stage.dual, stage.potential)
    for (values, partner), on_surface in zip(pairs, stage.on_surface, strict=True):
        jump = (on_surface - values[dofs]) / (1 - share[dofs])
        by_share[dofs] -= jump * (rows @ partner) / areas
    return {SURFACE_SHEET: (1 - share) * by_share} | dict.fromkeys(gates, -share * by_share)
