"""Say why a gas holds no carriers, and at which voltage it would form.

An empty gas screens nothing, so its potential is linear in the voltages until the first node fills.
"""

import numpy as np

from ..arrays import Floats, Indices
from ..device import Gas
from ..device.parts.gas import carrier_sign
from ..device.parts.terminals import driven_gates, terminal_count
from ..solver.agreement import Settled
from ..solver.linear_step import linear_step
from ..solver.problem import Accuracy
from .gas_problem import GasProblem

_MOST_NAMED = 3  # gates
_HIGHEST = 1000  # V
_TIE = 1e-6  # V


class EmptyGases:
    """The notes of one model. Their linear solves are kept, since a slider asks again at every step."""

    def __init__(self) -> None:
        self._known: dict[str, _EmptyGas] = {}

    def notes(self, problem: GasProblem, voltages: Floats, settled: Settled) -> tuple[str, ...]:
        """A line for each empty gas."""
        notes = []
        for gas in problem.device.gases:
            if _is_empty(problem, gas, settled):
                empty = self._known.get(gas.name)
                if empty is None or not empty.holds_for(problem, settled.solved):
                    empty = self._known[gas.name] = _EmptyGas(problem, gas, settled.solved)
                threshold = empty.threshold(voltages, settled)
                notes.append(f"The gas {gas.name!r} is empty, because {empty.cause}. {threshold}")
        return tuple(notes)


def _is_empty(problem: GasProblem, gas: Gas, settled: Settled) -> bool:
    """Neutral graphene is not, and a dot that was asked to be needs no note."""
    nodes = problem.nodes.index[gas.name]
    ildos_map = problem.ildos_map
    if settled.state.charge[nodes].any() or problem.dots[problem.is_empty][:, nodes].any():
        return False
    return not any(ildos_map.ildos[n].polyline.is_ambipolar for n in np.unique(ildos_map.which[gas.name]))


class _EmptyGas:
    """What stays the same at all voltages that keep a `partition`."""

    def __init__(self, problem: GasProblem, gas: Gas, partition: Indices) -> None:
        self._problem = problem
        self._gas = gas
        self._partition = partition
        self._nodes = problem.nodes.index[gas.name]
        self._conditions = problem.curves.conditions(partition)
        self._gates = driven_gates(problem.device)
        self._directions = np.eye(terminal_count(problem.device))[list(self._gates.values())]
        self._is_together = len(self._gates) > _MOST_NAMED
        moved = [self._directions.sum(axis=0)] if self._is_together else self._directions
        self._slopes = [self._response(direction) for direction in moved]
        self.cause = self._cause()

    def holds_for(self, problem: GasProblem, partition: Indices) -> bool:
        return problem is self._problem and np.array_equal(partition, self._partition)

    def _response(self, voltages: Floats) -> Floats:
        change = self._problem.gate_response(self._conditions, voltages, Accuracy.ROUGH)
        return self._problem.curves.shifted_potential(change)[self._nodes]

    def _cause(self) -> str:
        problem = self._problem
        sign = carrier_sign(self._gas)
        system = self._problem.linear.system
        at_zero = problem.loads(np.zeros(terminal_count(problem.device)))
        shifted_potential = problem.curves.shifted_potential(
            linear_step(problem.backend, self._conditions, at_zero)[0]
        )
        if (problem.overdrive(shifted_potential)[self._nodes] > _TIE).any():
            return "the gate voltages deplete all of it"
        doping = sign * (system.fixed_charge + system.dopants).sum()
        if doping > 0:
            return f"the surface and the gates take up all the {self._gas.carrier}s that the dopants give"
        if doping < 0:
            wanted = "donors, which are positive" if sign > 0 else "acceptors, which are negative"
            return f"the dopants repel {self._gas.carrier}s: those need {wanted}"
        return f"it has no dopants, and no gate draws {self._gas.carrier}s in"

    def threshold(self, voltages: Floats, settled: Settled) -> str:
        lack = -self._problem.overdrive(settled.shifted_potential)[self._nodes]
        steps = [carrier_sign(self._gas) * _to_first_node(lack, slopes) + 0.0 for slopes in self._slopes]
        if self._is_together:
            ways = [f"with every gate shifted by {step:+.3g} V" for step in steps if abs(step) < _HIGHEST]
        else:
            onsets = self._directions @ voltages + steps
            named = zip(self._gates, onsets.round(6) + 0.0, strict=True)
            ways = [f"at {gate} = {onset:.3g} V" for gate, onset in named if abs(onset) < _HIGHEST]
        return f"It would form {', or '.join(ways)}." if ways else "No gate can fill it."


def _to_first_node(lack: Floats, slopes: Floats) -> float:
    """The change of voltage at which the first node has gained the potential that it lacks."""
    reached = slopes > 1e-4 * max(slopes.max(), 1e-3)
    return float((lack[reached] / slopes[reached]).min(initial=np.inf))
