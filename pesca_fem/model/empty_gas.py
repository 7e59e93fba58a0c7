"""Say why a gas holds no carriers, and at which voltage it would form.

An empty gas screens nothing, so its potential is linear in the voltages until the first node fills.
"""

import numpy as np

from ..arrays import Floats
from ..device import Gas
from ..device.gas import carrier_sign
from ..device.terminals import driven_gates, terminal_count
from ..solver.agreement import Settled
from ..solver.problem import Accuracy
from .gas_problem import GasProblem

_MOST_NAMED = 3  # gates
_HIGHEST = 1000  # V


def empty_gas_notes(problem: GasProblem, voltages: Floats, settled: Settled) -> tuple[str, ...]:
    """A line for each empty gas. Neutral graphene is not empty."""
    notes = []
    for gas in problem.device.gases:
        is_ambipolar = any(
            problem.ildos_map.ildos[n].polyline.is_ambipolar
            for n in np.unique(problem.ildos_map.which[gas.name])
        )
        is_kept_empty = problem.dots[problem.is_empty][:, problem.nodes.index[gas.name]].any()
        if (
            not is_ambipolar
            and not is_kept_empty
            and not settled.state.charge[problem.nodes.index[gas.name]].any()
        ):
            empty = _EmptyGas(problem, gas, voltages, settled)
            notes.append(f"The gas {gas.name!r} is empty, because {empty.cause()}. {empty.threshold()}")
    return tuple(notes)


class _EmptyGas:
    def __init__(self, problem: GasProblem, gas: Gas, voltages: Floats, settled: Settled) -> None:
        self._problem, self._gas, self._voltages = problem, gas, voltages
        self._nodes, self._roles = problem.nodes.index[gas.name], problem.curves.roles(settled.solved)
        self._lack = -problem.margin(settled.level)[self._nodes]

    def _response(self, voltages: Floats) -> Floats:
        change = self._problem.gate_response(self._roles, voltages, Accuracy.ROUGH)
        return self._problem.curves.level(change)[self._nodes]

    def cause(self) -> str:
        sign, system = carrier_sign(self._gas), self._problem.linear.system
        if (
            self._voltages.any()
            and (-sign * self._response(self._voltages) > self._lack + 1e-3 * self._lack.max()).any()
        ):
            return "the gate voltages deplete all of it"
        if (doping := sign * (system.fixed_charge + system.dopants).sum()) > 0:
            return f"the surface and the gates take up all the {self._gas.carrier}s that the dopants give"
        if doping < 0:
            wanted = "donors, which are positive" if sign > 0 else "acceptors, which are negative"
            return f"the dopants repel {self._gas.carrier}s: those need {wanted}"
        return f"it has no dopants, and no gate draws {self._gas.carrier}s in"

    def _step(self, direction: Floats) -> float:
        """The change of voltage along `direction` at which the first node fills."""
        slopes = self._response(direction)
        reached = slopes > 1e-4 * max(slopes.max(), 1e-3)
        return (
            carrier_sign(self._gas) * float((self._lack[reached] / slopes[reached]).min(initial=np.inf)) + 0.0
        )

    def threshold(self) -> str:
        device, gates = self._problem.device, driven_gates(self._problem.device)
        directions = np.eye(terminal_count(device))[list(gates.values())]
        if len(gates) > _MOST_NAMED:
            step = self._step(directions.sum(axis=0))
            ways = [f"with every gate shifted by {step:+.3g} V"] * (abs(step) < _HIGHEST)
        else:
            onsets = directions @ self._voltages + [self._step(direction) for direction in directions]
            named = zip(gates, onsets.round(6) + 0.0, strict=True)
            ways = [f"at {gate} = {onset:.3g} V" for gate, onset in named if abs(onset) < _HIGHEST]
        return f"It would form {', or '.join(ways)}." if ways else "No gate can fill it."
