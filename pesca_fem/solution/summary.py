"""What a solution says about itself."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from ..device.kappa import kappa
from ..results.report import MOST_ROWS, Report

if TYPE_CHECKING:
    from .solution import Solution

_GAAS_MASS = 0.067


def position_text(position: tuple[float, ...]) -> str:
    return ", ".join(f"{axis} = {value:.1f}" for axis, value in zip("xy", position, strict=False)) + " nm"


def solution_data(solution: "Solution") -> dict[str, Any]:
    """The JSON of `solve`, which other commands add to theirs."""
    data = {
        "probes": solution.probes,
        "voltages": solution.voltages,
        "unknowns": solution.unknowns,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "kappa": solution.kappa,
        "gate_charges": solution.gate_charges,
        "surface_charge": solution.surface_charge,
        "notes": solution.notes,
        "dots": {name: dataclasses.asdict(dot) for name, dot in solution.dots.items()},
        "energy": solution.energy,
        "islands": [dataclasses.asdict(island) for island in solution.islands()],
    }
    if solution.wires:
        data["subbands"] = solution.subbands
        data["wires"] = [
            {"gas": wire.gas, "start": wire.start, "end": wire.end, "subbands": wire.subbands}
            for wire in solution.wires
        ]
    if solution.device.dimension == 2:
        gases = solution.nodal.gases
        data["depletion_edges"] = {name: solution.depletion_edges(name) for name in gases}
        data["stripes"] = {
            name: [dataclasses.asdict(stripe) for stripe in gas.stripes()]
            for name, gas in gases.items()
            if gas.has_stripes
        }
    return data


def solution_summary(solution: "Solution") -> Report:
    report = Report(solution.device.name)
    report.table(
        ["probe", "density (m⁻²)", "potential (V)"],
        [(name, values["density"], values["potential"]) for name, values in solution.probes.items()],
    )
    _add_charges(report, solution)
    _add_quantum_and_dots(report, solution)
    if solution.reduction_error is not None:
        report.note(
            f"From a reduced model, within {solution.reduction_error:.2%} of full solves where checked."
        )
    if solution.device.dimension == 2:
        _add_edges_and_stripes(report, solution)
    for note in solution.notes:
        report.note(note)
    solves = "1 linear solve" if solution.iterations == 1 else f"{solution.iterations} linear solves"
    work = f"{solution.unknowns:,} unknowns, {solves}, residual {solution.residual:.0e} V."
    return report.note(work + _kappa_text(solution))


def _add_charges(report: Report, solution: "Solution") -> None:
    """Those on the gates, and on each piece of the gas."""
    device = solution.device
    per_length = "/m" if device.dimension == 2 else ""
    remarks = {gate.name: " (floating)" for gate in device.gates if gate.floating}
    remarks |= {contact.name: " (contact)" for contact in device.contacts}
    gates = [
        (name + remarks.get(name, ""), voltage, solution.gate_charges.get(name))
        for name, voltage in solution.voltages.items()
    ]
    if device.surface:
        gates.append(("(surface)", device.surface.potential, solution.surface_charge))
    report.table(["gate", "voltage (V)", f"charge (e{per_length})"], gates)

    islands = solution.islands()[:MOST_ROWS]
    on_coarse_mesh = solution.nodal.is_rough(np.array([island.peak for island in islands]))
    pieces = []
    for island, is_coarse in zip(islands, on_coarse_mesh, strict=True):
        kind = "lead" if island.lead else "island, coarse mesh" if is_coarse else "island"
        pieces.append((island.gas, kind, position_text(island.centre), island.carriers))
    report.table(["gas", "piece", "centre", f"carriers{per_length}"], pieces)


def _add_quantum_and_dots(report: Report, solution: "Solution") -> None:
    dots = [
        (name, "fixed" if dot.fixed else "open", dot.carriers, dot.voltage)
        for name, dot in solution.dots.items()
    ]
    report.table(["dot", "number", "carriers", "Fermi voltage (V)"], dots)
    for wire in solution.wires:
        edges = ", ".join(f"{1e3 * edge:.3f}" for edge in wire.subbands[:MOST_ROWS])
        report.note(
            f"Subbands of the wire from {wire.start:g} to {wire.end:g} nm, "
            f"in meV from the Fermi level: {edges}."
        )
    if solution.energy is not None:
        report.note(f"The energy is {1e3 * solution.energy:.5g} meV above that with all dots open.")


def _add_edges_and_stripes(report: Report, solution: "Solution") -> None:
    for name, gas in solution.nodal.gases.items():
        edges = solution.depletion_edges(name)
        if len(edges):
            kind = "Neutrality points" if gas.is_ambipolar else "Depletion edges"
            report.note(f"{kind} of {name} at x = {', '.join(f'{x:.0f}' for x in edges)} nm.")
        stripes = [each for each in gas.stripes() if each.kind == "incompressible"] if gas.has_stripes else []
        if len(stripes) <= MOST_ROWS:
            rows = [
                (
                    f"ν = {each.filling:.3g}" if gas.hall_field else f"{each.density:.3g} m⁻²",
                    f"{each.start:.0f}",
                    f"{each.end:.0f}",
                    "" if each.resolved else "not resolved",
                )
                for each in stripes
            ]
            report.table(["incompressible", "from (nm)", "to (nm)", ""], rows)


def _kappa_text(solution: "Solution") -> str:
    device = solution.device
    if solution.kappa is not None:
        return f" κ = {100 * solution.kappa:.2g} %."
    if not any(gas.model == "pesca" for gas in device.gases):
        return ""
    typical = max(kappa(device, gas, _GAAS_MASS) for gas in device.gases)
    return f" κ = {100 * typical:.2g} % if the mass is GaAs's {_GAAS_MASS}; give the gas a mass for its own."
