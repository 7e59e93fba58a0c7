"""The virtual gates at a tuned point: each moves one level, one coupling or one other wish, and no other."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays import Floats
from ...device.parts.terminals import driven_gates
from ...model import Quantity
from ..common.plungers import WORST_CONDITION, strongest_plungers, virtual_matrix
from ..dots.couplings import DotResponse
from .meter import Readout

if TYPE_CHECKING:
    import xarray


class Control(NamedTuple):
    """What a virtual gate `moves`, and by how much: a `slope` in that `unit` for each volt."""

    moves: str
    slope: float
    unit: str


def virtual_gates(reading: Readout) -> "tuple[xarray.DataArray | None, dict[str, Control]]":
    """The matrix as `Charging` has it, and the control of each gate that stands for something.

    There are none if the gates cannot move each of those alone.
    """
    import xarray

    task = reading.meter.task
    gates = driven_gates(task.device)
    names = list(gates)
    dots = [task.device.dots[dot].name for dot in task.named]
    others = [each for each in task.quantities if not _is_a_level(each)]
    if not 0 < len(dots) + len(others) <= len(names):
        return None, {}

    rows = np.zeros((0, len(names)))
    own: list[int] = []
    labels = [(f"level of {dot}", "eV") for dot in dots] + [(each.name, each.unit) for each in others]
    if dots:
        point = reading.point
        arms = DotResponse(point.discrete, point.solution).couplings.arms[task.named]
        rows = -point.problem.dot_signs[task.named, None] * arms
        plungers = strongest_plungers(dots, names, arms)
        own = [names.index(plungers[dot]) for dot in dots]
    for quantity in others:
        row = reading.by_voltages(quantity)[list(gates.values())]
        own.append(_strongest_gate(row, rows, own))
        rows = np.vstack([rows, row])
        if not row[own[-1]] or np.linalg.cond(_normalised(rows[:, own])) > WORST_CONDITION:
            return None, {}

    if np.linalg.cond(_normalised(rows[:, own])) > WORST_CONDITION:
        return None, {}
    coordinates = {"gate": names, "virtual": [f"v{name}" for name in names]}
    matrix = virtual_matrix(rows, own, by_own_gate=range(len(dots), len(own)))
    controls = {
        f"v{names[gate]}": Control(name, float(row @ matrix[:, gate]), unit)
        for gate, row, (name, unit) in zip(own, rows, labels, strict=True)
    }
    return xarray.DataArray(matrix, coordinates, attrs={"units": ""}), controls


def _is_a_level(quantity: Quantity) -> bool:
    """A number, a detuning, an orbital and a transition all follow from the levels of their dots."""
    return bool(quantity.dots and quantity.scale and not quantity.sweep)


def _strongest_gate(row: Floats, earlier: Floats, taken: list[int]) -> int:
    """That which acts most on a `row`, while the `taken` gates hold the `earlier` rows."""
    if taken:
        row = row - row[taken] @ np.linalg.lstsq(earlier[:, taken], earlier)[0]
    return int(np.where(np.isin(np.arange(len(row)), taken), -1, abs(row)).argmax())


def _normalised(rows: Floats) -> Floats:
    return rows / np.maximum(abs(rows).max(axis=1, keepdims=True), 1e-300)
