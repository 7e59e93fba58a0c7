"""The reduced model that `Model.prepare` puts behind the solves of a 3D model, for a slider to move."""

import dataclasses

from ..arrays import Floats
from ..errors import warn
from ..problem.diagnostics import warn_of_gas
from ..problem.discrete import DiscreteDevice
from ..problem.gas_problem import GasProblem
from ..solution import Solution
from ..solver.agreement import Settled
from .building import reduced_model
from .problem import ReducedProblem
from .spec import ReductionSpec, VoltageBox


class ReducedModelCache:
    """Keeps the latest reduced model. One is made only on request, so that no solve depends on another."""

    def __init__(self, discrete: DiscreteDevice) -> None:
        self._discrete = discrete
        self._reduced: ReducedProblem | None = None
        self._opened: ReducedProblem | None = None  # from which the energy of closed dots is measured

    def covering(self, problem: GasProblem, voltages: Floats | None = None) -> ReducedProblem | None:
        """The reduced model, if there is one for this problem that holds at these voltages."""
        reduced = self._reduced
        if reduced is None or not reduced.solves.full.is_same_as(problem):
            return None
        return reduced if voltages is None or reduced.solves.spec.box.holds(voltages) else None

    def prepare(self, problem: GasProblem, box: VoltageBox) -> ReducedProblem | None:
        """Make the reduced model for a box. Its corners give their warnings now, for all solves in it."""
        device = problem.device
        if any(gate.floating for gate in device.gates):  # only the volume gives their voltages
            return None
        probes = [problem.reader(probe) for probe in device.probes.values()]
        reduced = reduced_model(self._discrete, problem, ReductionSpec(box, probes, reviews_corners=True))
        for review in reduced.solves.reviews if reduced else ():
            for message in review.warnings:
                warn(message)
        self._reduced = reduced
        # A back end is fastest near its last solve, so the open state gets one of its own.
        self._opened = reduced.rebuilt().opened() if reduced and reduced.has_closed_dots else None
        return reduced

    def solution(self, reduced: ReducedProblem, voltages: Floats) -> Solution:
        full = reduced.solves.full
        on_groups = _stepped(reduced, voltages)
        settled = reduced.on_nodes(on_groups)
        solution = self._discrete.solution(
            full, voltages, settled, exactly=lambda: full.settle(voltages, settled.solved)
        )
        warn_of_gas(full, voltages, solution.nodal)
        notes = self._discrete.empty_gases.notes(full, voltages, settled)
        energy = reduced.energy(on_groups, _stepped(self._opened, voltages)) if self._opened else None
        return dataclasses.replace(solution, notes=notes, energy=energy, reduction_error=reduced.error)


def _stepped(reduced: ReducedProblem, voltages: Floats) -> Settled:
    settled = reduced.settle_afresh(voltages)
    reduced.backend.catch_up()
    return settled
