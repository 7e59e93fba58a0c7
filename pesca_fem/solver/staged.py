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
from .problem import Accuracy, Backend, Problem, Roles, State

_WORTH_FACTORS = 400  # multigrid steps, which is about what condensing costs
_STALLED = 80  # steps in one solve, as on very flat quadratic triangles


class Staged:
    """`direct` makes the back end that takes over: if multigrid stalls, or if it `repays` after some use."""

    precision = 1e-10  # sections are refined to more digits than 3D devices

    def __init__(self, problem: Problem, direct: Callable[[Problem], Backend], repays: bool) -> None:
        self._problem, self._direct, self.is_floating = problem, direct, problem.floating
        self._budget = _WORTH_FACTORS if repays else float("inf")
        self.present: Backend = Multigrid(problem, most_steps=_STALLED)
        self.noise, self.is_iterative = 0.0, True

    def solve(self, roles: Roles, amounts: Floats, accuracy: Accuracy = Accuracy.PRECISE) -> State:
        return self._run(lambda backend: backend.solve(roles, amounts, accuracy))

    def potential(self, roles: Roles, amounts: Floats) -> Floats:
        return self._run(lambda backend: backend.potential(roles, amounts))

    def respond(self, roles: Roles, load: Floats) -> State:
        return self._run(lambda backend: backend.respond(roles, load))

    def _run(self, work: Callable[[Backend], Any]) -> Any:
        if isinstance(first := self.present, Multigrid):
            if sum(first.steps) < self._budget:
                with suppress(SolveError):
                    first.precision = self.precision
                    answer, self.noise = work(first), first.noise
                    return answer
            self.present = self._direct(self._problem)
            self.noise, self.is_iterative = self.present.noise, False
        return work(self.present)
