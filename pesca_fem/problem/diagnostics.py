"""Warnings about a solution that has converged, but should not be taken at face value."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Floats, Indices
from ..device import Device
from ..device.kappa import kappa
from ..device.parts.gas import ildos_keys, mean_mass
from ..device.parts.lookup import leads_under
from ..device.parts.terminals import by_terminal
from ..device.wells.curve import well_curve
from ..errors import warn
from ..fem.space import Space
from ..fem.system import System
from ..solution.nodal import NodalSolution
from ..solution.nodal_gas import NodalGas
from ..solution.readings import ProbeReader
from ..solution.summary import position_text
from ..solver.agreement import Settled
from ..solver.problem import State
from .donors import DonorWatch
from .gas_problem import GasProblem
from .walls import Shift, Walls

_TRUSTED_KAPPA = 0.1
_WELL_ERROR = 0.005
_FAINT = 1e-3  # of the largest density; less is a thermal tail
_LEAST_POTENTIAL = 0.05  # V; smaller potentials are judged as if they were this large


def warn_of_kappa(device: Device) -> None:
    for gas in device.gases:
        share = kappa(device, gas, mean_mass(gas)) if gas.model == "pesca" and gas.mass else 0
        if share > _TRUSTED_KAPPA:
            warn(
                f"κ = {share:.0%} for the gas {gas.name!r}, so PESCA overstates its density by about as "
                'much. Use model = "thomas-fermi".'
            )


class Diagnostics:
    """Looks over the solutions of one model."""

    def __init__(self, device: Device, space: Space, system: System) -> None:
        self._walls = Walls(device, space, system)
        self._donors = DonorWatch(device, space, system)
        self._walls_weighed_at: Floats | None = None

    def review(self, problem: GasProblem, voltages: Floats, settled: Settled, nodal: NodalSolution) -> None:
        if not nodal.gases:
            return
        warn_of_gas(problem, voltages, nodal)
        _warn_of_far_gates(problem, voltages, nodal)
        self._donors.review(nodal.potential, voltages[problem.terminals.contacts])
        # While a slider moves, the walls are weighed only now and then.
        last = self._walls_weighed_at
        if last is None or abs(voltages - last).max(initial=0) > 0.2 * abs(last).max(initial=0.1):
            self._walls_weighed_at = voltages
            self.weigh_walls(
                problem, settled, nodal, partial(_shift_at_probes, problem, voltages, settled.state)
            )

    def weigh_walls(
        self, problem: GasProblem, settled: Settled, nodal: NodalSolution, measure: Callable[[State], Shift]
    ) -> None:
        """Warn if the walls or the floor shift a result, which `measure` reads from a change of the gas."""
        self._walls.review(
            problem.linear.cold, problem.curves.conditions(settled.solved), nodal.potential, measure
        )


def warn_of_gas(problem: GasProblem, voltages: Floats, nodal: NodalSolution) -> None:
    """The checks that need only the state of the gas."""
    _warn_of_dots_between_leads(problem, voltages)
    for gas in nodal.gases.values():
        _warn_of_curves(gas)
        if problem.nodes.reservoirs.any():
            _warn_of_leaking_dots(problem, gas)
            _warn_of_joined_contacts(problem, gas)


def _warn_of_far_gates(problem: GasProblem, voltages: Floats, nodal: NodalSolution) -> None:
    """A well's curve is for 0 V on any gate behind it, whose field changes the shape of the well."""
    device = problem.device
    for gas in device.gases:
        if gas.model != "well" or gas.name in problem.ildos_map.chosen:
            continue
        curve = well_curve(device, gas, ildos_keys(gas)[0])
        gate = curve.sampler.far_gate
        state = nodal.gas(gas.name)
        densest = state.density.argmax()
        if gate is None or not state.density[densest]:
            continue
        voltage = by_terminal(device, voltages)[gate.name] - state.fermi[densest]
        share = curve.error(voltage, state.density[densest]) if voltage else 0
        if share > _WELL_ERROR:
            warn(
                f"the ILDOS of the well {gas.name!r} is for 0 V on the gate {gate.name!r}, "
                f"counted from its Fermi level, so at {voltage:g} V its density "
                f"is off by about {share:.1%}. Move that voltage into the gate's offset."
            )


def _warn_of_dots_between_leads(problem: GasProblem, voltages: Floats) -> None:
    """A dot has one lead, so it cannot lie across two whose Fermi levels differ."""
    device = problem.device
    if not device.contacts:
        return
    applied = by_terminal(device, voltages)
    for dot, members in zip(device.dots, problem.dots, strict=True):
        levels = {name: applied[name] if name else 0.0 for name in leads_under(device, dot)}
        if len(set(levels.values())) > 1:
            leads = " and ".join(f"{_lead_label(name)} at {level:g} V" for name, level in levels.items())
            warn(
                f"the dot {dot.name!r} lies across {leads}. It exchanges carriers only with "
                f"{_lead_label(problem.contact_of(int(members.argmax())))}, from whose Fermi level its "
                "energies count. Draw the contacts so that it lies in the one that it is coupled to."
            )


def _lead_label(contact: str | None) -> str:
    return f"the contact {contact!r}" if contact else "the grounded gas"


def _warn_of_leaking_dots(problem: GasProblem, gas: NodalGas) -> None:
    """Warn where filled gas crosses the outline of a dot."""
    edges = gas.sheet.edges
    density = abs(gas.density)
    members = problem.dots[:, problem.nodes.index[gas.name]]
    for dot, inside, number in zip(problem.device.dots, members, problem.carriers, strict=True):
        is_filled = inside & (density > _FAINT * density[inside].max(initial=0))
        leaks = is_filled[edges].any(axis=1) & ~inside[edges].all(axis=1)
        if leaks.any():
            is_open = np.isnan(number)
            effect = "its number counts gas that is not its own" if is_open else "its results depend on that"
            warn(
                f"the gas of the dot {dot.name!r} reaches its outline at {_place(gas, edges[leaks])}, "
                f"so it is not closed, and {effect}. Close its barriers, "
                "or move the outline into depleted gas."
            )


def _warn_of_joined_contacts(problem: GasProblem, gas: NodalGas) -> None:
    """Warn where filled gas joins two contacts at different voltages."""
    edges = gas.sheet.edges
    solver_nodes = problem.nodes.index[gas.name]
    is_in_leads = ~problem.in_closed_dot[solver_nodes][edges].any(axis=1)
    is_border = is_in_leads & (np.diff(gas.fermi[edges]).ravel() != 0)
    # A step in the Fermi level depletes a sliver beside it, so gas on one side of the border is enough.
    is_filled = abs(gas.density) > _FAINT * abs(gas.density).max()
    joins = edges[is_border & is_filled[edges].any(axis=1)]
    if len(joins):
        contacts = [problem.contact_of(node) for node in solver_nodes[joins[0]]]
        first, second = (repr(name) if name else _lead_label(None) for name in contacts)
        warn(
            f"filled gas joins {first} and {second} at {_place(gas, joins[:1])}, whose voltages differ. A "
            "current would flow, so the result means nothing there. Deplete their border, or move it."
        )


def _place(gas: NodalGas, edges: Indices) -> str:
    """Of the densest of these edges."""
    densest = edges[abs(gas.density[edges]).sum(axis=1).argmax()]
    return position_text(tuple(gas.points[densest].mean(axis=0)))


def _warn_of_curves(gas: NodalGas) -> None:
    """Warn where a gas runs off its ILDOS, or the mesh does not resolve a plateau of it."""
    low, high = np.array([curve.polyline.known for curve in gas.ildos])[gas.which].T
    attraction = gas.sign * (gas.potential - gas.fermi)
    beyond = (attraction > high + 1e-9) | (attraction < low - 1e-9)
    if beyond.any():
        worst = attraction[beyond][abs(attraction[beyond]).argmax()]
        is_well = any(curve.polyline.subband is not None for curve in gas.ildos)
        remedy = "Its well overflows there, so lower the voltages." if is_well else "Extend the curve."
        warn(f"the gas {gas.name!r} reaches {worst:.3g} V, beyond the ends of its ILDOS. {remedy}")
    unresolved = gas.unresolved_stripes()
    if unresolved:
        places = "one place" if unresolved == 1 else f"{unresolved} places"
        warn(
            f"the gas {gas.name!r} has incompressible stripes narrower than the mesh resolves, at "
            f"{places}. Their widths can be off by a third or more. Raise refine under [mesh]."
        )


def _shift_at_probes(problem: GasProblem, voltages: Floats, state: State, change: State) -> Shift:
    """The largest change at a probe: of the density where there are carriers, and else of the potential."""
    density = problem.density(state)
    readers = {f"the probe {name!r}": problem.reader(probe) for name, probe in problem.device.probes.items()}
    if not readers:
        name, sheet = next(iter(problem.nodes.sheets.items()))
        middle = np.linalg.norm(sheet.points - sheet.points.mean(axis=0), axis=1).argmin()
        readers = {"the middle of the gas": ProbeReader(problem.nodes.merging(name)[[middle]], 1)}
    densest = max(
        np.quantile(abs(density), 0.9), *(abs(r.sampling @ density).max() for r in readers.values())
    )
    highest = max(abs(state.potential).max(), abs(voltages).max(initial=0) / 2, _LEAST_POTENTIAL)
    shifts = []
    for place, reader in readers.items():
        row = reader.row(density, state.potential)
        if row @ density:
            share = abs(float(row @ problem.density(change))) / densest
            shifts.append(Shift(share, f"the density at {place} by about {share:.1%} of the largest"))
        else:
            volts = abs(float(row @ change.potential))
            shifts.append(Shift(volts / highest, f"the potential at {place} by about {volts:.2g} V"))
    return max(shifts)
