"""The states from which a reduced model counts: the steady gas screens, and the rest of the gas is empty.

Most of a gas keeps its role throughout a job. Its charge q₀ is large and reaches far, and G is hard to learn
on such scales. So full solves give q₀ and its potential U₀ for each load, and G acts only on what is left:

    U = U₀ − G (q − q₀).
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask, Sparse
from ..device.parts.lookup import main_dopants
from ..problem.loads import parameter_loads
from ..solver.problem import NodeConditions, State
from ..threads import one_thread
from .spec import Job

WAFER = slice(1, 4)  # among the loads: after the constant one, and before the terminals


class Baseline(NamedTuple):
    """U₀ and q₀ on the full problem's nodes, with a column for each load, in the span of the job's box."""

    potential: Floats
    charge: Floats


def steady_groups(job: Job, members: Sparse) -> Mask:
    """Those that screen, each node on one piece of its ILDOS in all known states. No dot does."""
    full = job.full
    pieces = np.array([settled.solved for _, settled in job.known])
    is_steady = (pieces == pieces[0]).all(axis=0) & ~full.curves.is_flat(pieces[0]) & ~full.dots.any(axis=0)
    return members.T @ ~is_steady == 0


def screening_conditions(job: Job, nodes: Mask) -> NodeConditions:
    """These `nodes` keep the roles that they are known to have, and all others hold no charge."""
    return NodeConditions(*(values * nodes for values in job.full.curves.conditions(job.known[0][1].solved)))


@one_thread()
def baseline_of(job: Job, steady: Mask, earlier: Baseline | None = None) -> Baseline:
    """For `steady` nodes. An `earlier` one, of another cooldown, has the same response to the terminals."""
    full = job.full
    box = job.box
    conditions = screening_conditions(job, steady)
    loads = full.cooldown.loads(box.lowest)
    lowest = np.array(loads.absolute(full.backend.solve(loads.relative(conditions), loads.coefficients)))
    if earlier is None:
        along = [
            full.backend.solve(conditions.homogeneous, full.terminal_coefficients(axis)) for axis in box.axes
        ]
        per_volt = np.stack(along, axis=-1) @ box.inverse.T
        # A dot's Fermi level only shifts the potential that is measured from it.
        shifts = State(-1.0 * full.dots.T, 0.0 * full.dots.T)
        per_volt[..., per_volt.shape[-1] - len(full.dots) :] = shifts
    else:
        per_volt = np.array(earlier)[..., WAFER.stop :]
    wafer = np.zeros((*lowest.shape, 3))
    for number, (name, load) in enumerate(parameter_loads(full.device).items()):
        if name in job.varied:
            coefficients = load * (main_dopants(full.device) if name == "dopants" else 1)
            wafer[..., number] = full.response(conditions, coefficients)
    return Baseline(*np.dstack([lowest - per_volt @ box.lowest, wafer, per_volt]))
