"""A solution as plain arrays and JSON, in a NumPy archive that holds no pickle."""

import dataclasses
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..device.domains import stored_device
from ..device.parts.gas import carrier_sign, hall_field
from ..device.writing import to_tables
from ..errors import InputError
from ..fem.elements import make_space
from ..files import PathLike, atomic
from ..meshing.tagged import CellContent, TaggedMesh, Thinning
from ..solver.ildos import restored_ildos
from ..version import __version__
from .features import DotState, QuantumWire
from .nodal import Balance, NodalSolution
from .nodal_gas import NodalGas

if TYPE_CHECKING:
    from .solution import Solution

FORMAT = 2
# The stored name of each array on a gas's nodes, and its name in `NodalGas`.
_ON_NODES = {
    "potential": "potential",
    "density": "density",
    "partition": "partition",
    "role": "role",
    "margin": "overdrive",
    "fermi": "fermi",
}
_OF_WIRES = ("x", "probabilities", "k", "dispersion")


def to_arrays(solution: "Solution") -> dict[str, Any]:
    mesh = solution.mesh.tagged
    header = {
        "format": FORMAT,
        "written_by": f"pesca-fem {__version__}",
        "device": to_tables(solution.device),
        "voltages": solution.voltages,
        "field": solution.field,
        "iterations": solution.iterations,
        "kappa": solution.kappa,
        "notes": solution.notes,
        "dots": {name: dataclasses.asdict(dot) for name, dot in solution.dots.items()},
        "energy": solution.energy,
        "wires": [[w.gas, w.start, w.end, w.magnetic_field, w.subbands] for w in solution.wires],
        "reduction_error": solution.reduction_error,
        "balance": solution.nodal.balance._asdict(),
        "fillings": mesh.fillings,
        "sheets": list(mesh.sheets),
    }
    arrays = {
        "header": np.array(json.dumps(header)),
        "points": mesh.points,
        "cells": mesh.cells,
        "fill": mesh.fill,
    }
    arrays |= {} if mesh.z_planes is None else {"levels": mesh.z_planes}
    thinning = mesh.thinning
    if thinning is not None:
        arrays |= {"tier_of": thinning.coarseness_of, "linear": thinning.linear}
        arrays |= {} if thinning.loose is None else {"loose": thinning.loose}
        arrays |= {f"tier{number}": cells for number, cells in enumerate(thinning.coarse_meshes)}
    arrays |= {} if mesh.rough is None else {"rough": mesh.rough}
    arrays |= {f"sheet{number}": rows for number, rows in enumerate(mesh.sheets.values())}
    # The order of the dofs is scikit-fem's, which may change, so their positions are kept too.
    arrays |= {"potential": solution.nodal.potential} | (
        {"dofs": solution.nodal.space.points} if mesh.z_planes is None else {}
    )
    for number, on_nodes in enumerate(solution.nodal.gases.values()):
        steps = on_nodes, *on_nodes.history
        own = {key: [getattr(step, name) for step in steps] for key, name in _ON_NODES.items()}
        own["ildos_sizes"] = [len(curve.polyline.vertices) for curve in on_nodes.ildos]
        arrays |= {f"gas{number}_{key}": np.array(values) for key, values in own.items()}
        arrays[f"gas{number}_ildos"] = np.vstack([curve.polyline.vertices for curve in on_nodes.ildos])
        arrays[f"gas{number}_which"] = np.asarray(on_nodes.which)
    for number, wire in enumerate(solution.wires):
        arrays |= {f"wire{number}_{key}": getattr(wire, key) for key in _OF_WIRES}
    return arrays


def solution_fields(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of the `Solution` that `to_arrays` stored, in any version."""
    header = json.loads(str(arrays["header"]))
    if header["format"] not in (1, FORMAT):
        raise InputError(f"format {header['format']} is newer than this release reads. Upgrade pesca-fem.")
    facets = {name: arrays[f"sheet{number}"] for number, name in enumerate(header["sheets"])}
    fillings = tuple(CellContent(*filling) for filling in header["fillings"])
    thinning = None
    if "tier_of" in arrays:
        coarse_meshes = tuple(arrays[f"tier{number}"] for number in range(arrays["tier_of"].max()))
        thinning = Thinning(coarse_meshes, arrays["tier_of"], arrays["linear"], arrays.get("loose"))
    base_mesh = arrays["points"], arrays["cells"], arrays.get("levels")
    mesh = TaggedMesh(*base_mesh, arrays["fill"], fillings, facets, thinning, arrays.get("rough"))
    device = stored_device(header["device"], mesh.bounds)
    space = make_space(mesh, device.mesh.order)
    potential = np.array(arrays["potential"])
    if "dofs" in arrays:
        potential[np.lexsort(space.points.T)] = potential[np.lexsort(arrays["dofs"].T)]
    gases = {}
    balance = Balance(**header["balance"])
    for number, gas in enumerate(device.gases):
        prefix = f"gas{number}_"
        common = (gas.name, carrier_sign(gas), hall_field(gas, header["field"]))
        grounded = np.zeros(arrays[prefix + "potential"].shape)  # format 1 has no Fermi z planes
        on_nodes = zip(
            *(arrays[prefix + key] for key in _ON_NODES if key != "fermi"),
            arrays.get(prefix + "fermi", grounded),
            strict=True,
        )
        final, *steps = (NodalGas(*common, space.gases[gas.name], *values) for values in on_nodes)
        curves = np.split(arrays[prefix + "ildos"], np.cumsum(arrays[prefix + "ildos_sizes"])[:-1])
        gases[gas.name] = dataclasses.replace(
            final,
            history=tuple(steps),
            ildos=tuple(map(restored_ildos, curves)),
            which=arrays[prefix + "which"],
        )
    return {key: header[key] for key in ("voltages", "field", "iterations", "kappa")} | {
        "device": device,
        "nodal": NodalSolution(space, gases, lambda: (potential, balance)),
        "dots": {name: DotState(**dot) for name, dot in header.get("dots", {}).items()},
        "energy": header.get("energy"),
        "wires": tuple(
            QuantumWire(
                gas, start, end, field, tuple(edges), *(arrays[f"wire{number}_{key}"] for key in _OF_WIRES)
            )
            for number, (gas, start, end, field, edges) in enumerate(header.get("wires", ()))
        ),
        "reduction_error": header.get("reduction_error"),
        "notes": tuple(header.get("notes", ())),
    }


def write_archive(solution: "Solution", path: PathLike) -> None:
    with atomic(path) as scratch, scratch.open("wb") as stream:
        np.savez_compressed(stream, **to_arrays(solution))
