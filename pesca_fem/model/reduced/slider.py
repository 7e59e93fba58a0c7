"""A reduced model behind repeated solves of one 3D model, as when a slider moves."""

import dataclasses
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ... import progress
from ...arrays import Floats
from ...solution import Solution
from ...solution.readings import ProbeReader
from ...solver.agreement import Settled
from ..discrete import DiscreteDevice
from ..gas_problem import GasProblem
from ..warnings import warn_of_gas
from .checks import can_be_reduced, checked_reduction, difference_of_readings
from .job import MOST_AXES, VoltageBox, job_in_box
from .problem import ReducedProblem

_WORTH_IT = 15  # full solves, which is about what the set-up costs
_LARGE = 60_000  # unknowns after symmetry; a smaller model solves in half a second anyway
_AHEAD, _FURTHEST = 8, 0.25  # how far the box reaches beyond the visits: in their spans, and in V


class _Visit(NamedTuple):
    setting: bytes
    voltages: Floats


class Slider:
    """Keeps the latest reduced model, and makes a new one when enough solves have missed that."""

    def __init__(self, discrete: DiscreteDevice) -> None:
        self._discrete, self._visits = discrete, deque[_Visit](maxlen=_WORTH_IT)
        self._reduced: ReducedProblem | None = None
        self._opened: ReducedProblem | None = None  # from which the energy of closed dots is measured
        self._has_failed = False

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

    def visit(self, problem: GasProblem, voltages: Floats) -> ReducedProblem | None:
        """The same, after making one if this is the last of many solves that differ in a few voltages."""
        if reduced := self.covering(problem, voltages):
            return reduced
        self._visits.append(_Visit(_setting(problem), voltages))
        if self._has_failed or len(self._visits) < _WORTH_IT or len({v.setting for v in self._visits}) > 1:
            return None
        if self.applies and len(problem.linear.cold.unknowns) >= _LARGE and (box := self._box_ahead()):
            self._has_failed = self.prepare(problem, box) is None
        return self.covering(problem, voltages)

    def _box_ahead(self) -> VoltageBox | None:
        """Gates that have moved together share an axis."""
        visits = np.array([visit.voltages for visit in self._visits])
        courses, axis_of = np.unique(visits - visits[0], axis=1, return_inverse=True)
        spans = np.ptp(courses, axis=0)
        if not 0 < np.count_nonzero(spans) <= MOST_AXES:
            return None
        margins = np.minimum(_AHEAD * spans, np.maximum(spans / 2, _FURTHEST))
        axes = (axis_of == np.arange(len(spans))[:, None]) * (spans + 2 * margins)[:, None]
        return VoltageBox(visits.min(axis=0) - margins[axis_of], axes[spans > 0])

    @progress.step("reducing the model")
    def prepare(self, problem: GasProblem, box: VoltageBox) -> ReducedProblem | None:
        """Make the reduced model for a box. Its corners give their warnings now, for all solves in it."""
        self._visits.clear()
        readers = [problem.reader(probe) for probe in problem.device.probes.values()]
        job = job_in_box(problem, box, readers)
        for voltages, settled in job.known[:2]:
            self._discrete.reviewed_solution(problem, voltages, settled)
        anywhere = ProbeReader(sparse.eye_array(len(job.probed), format="csr")[[job.probed.argmax()]], 1)
        found = checked_reduction(
            self._discrete, job, lambda reduced: difference_of_readings(reduced, readers or [anywhere])
        )
        opened = found.opened_apart() if found and found.has_closed_dots else None
        self._reduced, self._opened = found, opened
        return found

    def solution(self, reduced: ReducedProblem, voltages: Floats) -> Solution:
        full, lumped = reduced.job.full, _stepped(reduced, voltages)
        settled = reduced.on_nodes(lumped)
        solution = self._discrete.solution(
            full, voltages, settled, exactly=lambda: full.settle(voltages, settled.solved)
        )
        warn_of_gas(full, solution.nodal)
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
