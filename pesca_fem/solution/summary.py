"""What a solution says about itself."""

from typing import TYPE_CHECKING

import numpy as np

from ..device.kappa import kappa
from ..results.report import MOST_ROWS, Report

if TYPE_CHECKING:
    from .solution import Solution

_GAAS_MASS = 0.067


def position_text(position: tuple[float, ...]) -> str:
    return ", ".join(f"{axis} = {value:.1f}" for axis, value in zip("xy", position, strict=False)) + " nm"


def solution_summary(solution: "Solution") -> Report:
    device = solution.device
    per_length = "/m" if device.dimension == 2 else ""
    report = Report(device.name)
    report.table(
        ["probe", "density (m⁻²)", "potential (V)"],
        [(name, values["density"], values["potential"]) for name, values in solution.probes.items()],
    )
    kinds = {gate.name: " (floating)" for gate in device.gates if gate.floating}
    kinds |= {contact.name: " (contact)" for contact in device.contacts}
    charges = [(n + kinds.get(n, ""), v, solution.gate_charges.get(n)) for n, v in solution.voltages.items()]
    charges += [("(surface)", device.surface.potential, solution.surface_charge)] if device.surface else []
    report.table(["gate", "voltage (V)", f"charge (e{per_length})"], charges)
    islands = solution.islands()[:MOST_ROWS]
    rough = solution.nodal.is_rough(np.array([island.peak for island in islands]))
    states = [
        "lead" if i.lead else "island, coarse mesh" if r else "island"
        for i, r in zip(islands, rough, strict=True)
    ]
    pieces = [
        (i.gas, kind, position_text(i.centre), i.carriers) for i, kind in zip(islands, states, strict=True)
    ]
    report.table(["gas", "piece", "centre", f"carriers{per_length}"], pieces)
    report.table(
        ["dot", "number", "carriers", "Fermi level (V)"],
        [
            (name, "fixed" if dot.fixed else "open", dot.carriers, dot.voltage)
            for name, dot in solution.dots.items()
        ],
    )
    for wire in solution.wires:
        edges = ", ".join(f"{1e3 * edge:.3f}" for edge in wire.subbands[:MOST_ROWS])
        report.note(
            f"Subbands of the wire from {wire.start:g} to {wire.end:g} nm, "
            f"in meV from the Fermi level: {edges}."
        )
    if solution.energy is not None:
        report.note(f"The energy is {1e3 * solution.energy:.5g} meV above that with all dots open.")
    if solution.reduction_error is not None:
        report.note(
            f"From a reduced model, within {solution.reduction_error:.2%} of full solves where checked."
        )
    for gas in device.gases if device.dimension == 2 else ():
        edges = solution.depletion_edges(gas.name)
        if len(edges):
            kind = "Neutrality points" if solution.nodal.gas(gas.name).is_ambipolar else "Depletion edges"
            report.note(f"{kind} of {gas.name} at x = {', '.join(f'{x:.0f}' for x in edges)} nm.")
        if solution.nodal.gas(gas.name).hall_field:
            stripes = [s for s in solution.stripes(gas.name) if s.kind == "incompressible"]
            if len(stripes) <= MOST_ROWS:
                rows = [
                    (
                        f"ν = {s.filling:.3g}",
                        f"{s.start:.0f}",
                        f"{s.end:.0f}",
                        "" if s.resolved else "not resolved",
                    )
                    for s in stripes
                ]
                report.table(["incompressible", "from (nm)", "to (nm)", ""], rows)
    for note in solution.notes:
        report.note(note)
    trust = "" if solution.kappa is None else f" κ = {100 * solution.kappa:.2g} %."
    if solution.kappa is None and any(gas.model == "pesca" for gas in device.gases):
        typical = max(kappa(device, gas, _GAAS_MASS) for gas in device.gases)
        trust = (
            f" κ = {100 * typical:.2g} % if the mass is GaAs's {_GAAS_MASS}; give the gas a mass for its own."
        )
    solves = f"{solution.iterations} linear solve{'s' * (solution.iterations != 1)}"
    return report.note(
        f"{solution.unknowns:,} unknowns, {solves}, residual {solution.residual:.0e} V.{trust}"
    )
