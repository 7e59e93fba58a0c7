"""The states from which a reduced model counts: the steady gas screens, and the rest of the gas is empty.

Most of a gas keeps its role throughout a job. Its charge q₀ is large and reaches far, and G is hard to learn
on such scales. So full solves give q₀ and its potential U₀ for each load, and G acts only on what is left:

    U = U₀ − G (q − q₀).
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..device.parts.lookup import main_dopants
from ..problem.gas_problem import GasProblem
from ..problem.loads import WaferChange, parameter_loads
from ..solver.linear_step import linear_step
from ..solver.problem import NodeConditions, State
from ..threads import one_thread
from .full_solves import FullSolves
from .spec import VoltageBox

# The loads of a reduced model: one whose coefficient is 1, the numbers of a `WaferChange`, and the terminals.
CONSTANT = 0
WAFER = slice(1, 4)
TERMINALS = slice(4, None)


class Baseline(NamedTuple):
    """U₀ and q₀ on the full problem's nodes, with a column for each load, in the span of the job's box."""

    potential: Floats
    charge: Floats


def screening_conditions(solves: FullSolves, nodes: Mask) -> NodeConditions:
    """These `nodes` keep the roles that they are known to have, and all others hold no charge."""
    known = solves.full.curves.conditions(solves.known[0].settled.solved)
    return NodeConditions(*(values * nodes for values in known))


@one_thread()
def baseline_of(solves: FullSolves, steady: Mask, earlier: Baseline | None = None) -> Baseline:
    """For `steady` nodes. An `earlier` one, of another cooldown, has the same response to the terminals.

    Each array in here holds U₀ and q₀ along its first axis, and the nodes along its second.
    """
    full = solves.full
    box = solves.spec.box
    conditions = screening_conditions(solves, steady)
    at_lowest, _ = linear_step(full.backend, conditions, full.cooldown.loads(box.lowest))
    per_volt = _per_volt(full, conditions, box) if earlier is None else np.array(earlier)[..., TERMINALS]
    at_zero = np.array(at_lowest) - per_volt @ box.lowest

    per_wafer_change = np.zeros((*at_zero.shape, len(WaferChange._fields)))
    for number, (name, coefficients) in enumerate(parameter_loads(full.device).items()):
        if name in solves.spec.varied:
            unit = main_dopants(full.device) if name == "dopants" else 1
            per_wafer_change[..., number] = full.response(conditions, unit * coefficients)
    return Baseline(*np.dstack([at_zero, per_wafer_change, per_volt]))


def _per_volt(full: GasProblem, conditions: NodeConditions, box: VoltageBox) -> Floats:
    """The response to each terminal, from one solve for each axis of the box."""
    along_axes = [
        full.backend.solve(conditions.homogeneous, full.terminal_coefficients(axis)) for axis in box.axes
    ]
    per_volt = np.stack(along_axes, axis=-1) @ box.inverse.T
    # A dot's Fermi level only shifts the potential that is measured from it.
    per_volt[..., full.terminals.dots] = State(potential=-1.0 * full.dots.T, charge=0.0 * full.dots.T)
    return per_volt
