"""The back end for fine sections: multigrid at first, and factors once they would have paid for themselves.

Multigrid's time is in proportion to the unknowns, and that of condensing grows faster. But a condensed solve
is then a hundred times cheaper, so a map should have it, and a single solve should not.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..arrays import Floats
from ..errors import SolveError
from .multigrid import Multigrid
from .problem import Accuracy, Backend, NodeConditions, Problem, State

_WORTH_FACTORS = 400  # multigrid steps, which is about what condensing costs
_STALLED = 80  # steps in one solve, as on very flat quadratic triangles


class Staged:
    """`direct` makes the back end that takes over: if multigrid stalls, or if it `repays` after some use."""

    precision = 1e-10  # sections are refined to more digits than 3D devices

    def __init__(self, problem: Problem, direct: Callable[[Problem], Backend], repays: bool) -> None:
        self.problem = problem
        self._direct = direct
        self.is_floating = problem.floating
        self._budget = _WORTH_FACTORS if repays else float("inf")
        self.present: Backend = Multigrid(problem, most_steps=_STALLED)
        self.noise = 0.0
        self.is_iterative = True

    def solve(
        self, conditions: NodeConditions, coefficients: Floats, accuracy: Accuracy = Accuracy.PRECISE
    ) -> State:
        return self._run(lambda backend: backend.solve(conditions, coefficients, accuracy))

    def potential(self, conditions: NodeConditions, coefficients: Floats) -> Floats:
        return self._run(lambda backend: backend.potential(conditions, coefficients))

    def respond(self, conditions: NodeConditions, load: Floats) -> State:
        return self._run(lambda backend: backend.respond(conditions, load))

    def _run(self, work: Callable[[Backend], Any]) -> Any:
        first = self.present
        if isinstance(first, Multigrid):
            if sum(first.steps) < self._budget:
                with suppress(SolveError):
                    first.precision = self.precision
                    answer = work(first)
                    self.noise = first.noise
                    return answer
            self.present = self._direct(self.problem)
            self.noise = self.present.noise
            self.is_iterative = False
        return work(self.present)
