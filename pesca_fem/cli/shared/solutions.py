"""What the commands that end in a solution share."""

import dataclasses
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from ... import units
from ...device import Device
from ...errors import InputError
from ...files import destination
from ...model import Model
from ...model.quantity import Quantity
from ...solution import Solution
from ...studies.convergence.adaptive import Estimate, adapt_all


def solution_saver(arguments: Namespace) -> Callable[[Solution], None]:
    paths = [destination(path, ".vtu", ".npz", ".msh") for path in arguments.output]

    def save(solution: Solution) -> None:
        for path in paths:
            (solution.mesh if path.suffix.lower() == ".msh" else solution).save(path)

    return save


def solution_data(solution: Solution) -> dict[str, Any]:
    data = {
        key: getattr(solution, key) for key in ("probes", "voltages", "unknowns", "iterations", "residual")
    }
    data |= {key: getattr(solution, key) for key in ("kappa", "gate_charges", "surface_charge", "notes")}
    data |= {
        "dots": {name: dataclasses.asdict(dot) for name, dot in solution.dots.items()},
        "energy": solution.energy,
    }
    if solution.wires:
        data["subbands"] = solution.subbands
        data["wires"] = [
            {key: getattr(w, key) for key in ("gas", "start", "end", "subbands")} for w in solution.wires
        ]
    data["islands"] = [dataclasses.asdict(island) for island in solution.islands()]
    if solution.device.dimension == 2:
        gases = [gas.name for gas in solution.device.gases]
        data["depletion_edges"] = {gas: solution.depletion_edges(gas).tolist() for gas in gases}
        hall = [gas for gas in gases if solution.nodal.gas(gas).hall_field]
        data["stripes"] = {
            gas: [dataclasses.asdict(stripe) for stripe in solution.stripes(gas)] for gas in hall
        }
    return data


def relative_tolerance(arguments: Namespace) -> float:
    amount, unit = units.split(arguments.tolerance, "--tolerance")
    if unit not in ("", "%"):
        raise InputError(f"--tolerance {arguments.tolerance!r} is relative. Write it as 1e-4 or 0.01%.")
    return amount / 100 if unit else amount


def adapted(
    start: Device | Model, wanted: list[Quantity], floors: list[float], arguments: Namespace
) -> list[Estimate]:
    return adapt_all(start, wanted, relative_tolerance(arguments), floors, arguments.max_unknowns)
