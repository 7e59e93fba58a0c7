"""The reduced model that `Model.prepare` puts behind the solves of a 3D model, for a slider to move."""

import dataclasses

import numpy as np
from scipy import sparse

from .. import progress
from ..arrays import Floats
from ..problem.diagnostics import warn_of_gas
from ..problem.discrete import DiscreteDevice
from ..problem.gas_problem import GasProblem
from ..solution import Solution
from ..solution.readings import ProbeReader
from ..solver.agreement import Settled
from .checks import can_be_reduced, checked_reduction, difference_of_readings
from .problem import ReducedProblem
from .spec import VoltageBox, job_in_box


class Slider:
    """Keeps the latest reduced model. One is made only on request, so that no solve depends on another."""

    def __init__(self, discrete: DiscreteDevice) -> None:
        self._discrete = discrete
        self._reduced: ReducedProblem | None = None
        self._opened: ReducedProblem | None = None  # from which the energy of closed dots is measured

    @property
    def applies(self) -> bool:
        """The voltage of a floating gate is part of every solution, and only the volume gives it."""
        return can_be_reduced(self._discrete) and not any(
            gate.floating for gate in self._discrete.device.gates
        )

    def covering(self, problem: GasProblem, voltages: Floats | None = None) -> ReducedProblem | None:
        """The reduced model, if there is one for this problem that holds at these voltages."""
        reduced = self._reduced
        if reduced is None or _setting(reduced.job.full) != _setting(problem):
            return None
        return reduced if voltages is None or reduced.job.box.holds(voltages) else None

    @progress.step("reducing the model")
    def prepare(self, problem: GasProblem, box: VoltageBox) -> ReducedProblem | None:
        """Make the reduced model for a box. Its corners give their warnings now, for all solves in it."""
        readers = [problem.reader(probe) for probe in problem.device.probes.values()]
        job = job_in_box(problem, box, readers)
        for voltages, settled in job.known[:2]:
            self._discrete.reviewed_solution(problem, voltages, settled)
        anywhere = ProbeReader(sparse.eye_array(len(job.probed), format="csr")[[job.probed.argmax()]], 1)
        found = checked_reduction(
            self._discrete, job, lambda reduced: difference_of_readings(reduced, readers or [anywhere])
        )
        opened = found.opened_apart() if found and found.has_closed_dots else None
        self._reduced = found
        self._opened = opened
        return found

    def solution(self, reduced: ReducedProblem, voltages: Floats) -> Solution:
        full = reduced.job.full
        lumped = _stepped(reduced, voltages)
        settled = reduced.on_nodes(lumped)
        solution = self._discrete.solution(
            full, voltages, settled, exactly=lambda: full.settle(voltages, settled.solved)
        )
        warn_of_gas(full, voltages, solution.nodal)
        notes = self._discrete.empty_gases.notes(full, voltages, settled)
        energy = reduced.energy(lumped, _stepped(self._opened, voltages)) if self._opened else None
        return dataclasses.replace(solution, notes=notes, energy=energy, reduction_error=reduced.error)


def _stepped(reduced: ReducedProblem, voltages: Floats) -> Settled:
    settled = reduced.settle_afresh(voltages)
    reduced.backend.catch_up()
    return settled


def _setting(problem: GasProblem) -> bytes:
    """Equal for problems with the same field and carriers."""
    return np.append(problem.carriers, np.array(problem.ildos_map.field, dtype=float)).tobytes()
