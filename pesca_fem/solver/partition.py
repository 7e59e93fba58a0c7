"""The partition manager, which is the iteration of the paper.

Each gas node follows an ILDOS, a monotone polyline n(U). A *partition* says which piece of it each node is
on, and so gives each a linear condition:

    vertical piece      Dirichlet   U is given, as in the filled gas of PESCA
    horizontal piece    Neumann     n is given, as in the depleted gas
    sloped piece        Robin       n is linear in U

The iteration is: solve Poisson's equation for the partition; move each node whose (U, n) has left its piece
to the piece where it now lies; repeat until no node moves. Under PESCA, a filled node with n < 0 is emptied,
and an empty one with U > 0 is filled.
"""

from collections.abc import Callable

from .. import progress
from ..arrays import Indices
from ..errors import SolveError
from .agreement import Agreement, Settled
from .curves import Curves
from .linear_step import linear_step
from .problem import GasSolver, Loads, State
from .safeguard import Safeguard

_MOST_ITERATIONS = 2000

Observer = Callable[[Indices, State, Loads], None]


class PartitionManager:
    """Finds the piece of `curves` on which each node of a back end's problem lies."""

    def __init__(self, backend: GasSolver, curves: Curves) -> None:
        self.backend = backend
        self.curves = curves
        self._agreement = Agreement(backend, curves)

    def settle(
        self, loads: Loads, partition: Indices, observe: Observer | None = None, as_start: bool = False
    ) -> Settled:
        """Solve, swap the nodes that disagree with their ILDOS, and repeat until none does.

        A state that only serves `as_start` for other curves needs no precise solve.
        """
        safeguard = Safeguard(self.backend, self.curves, loads.dots)
        partition = safeguard.solvable(partition)
        for iteration in range(1, _MOST_ITERATIONS + 1):
            with progress.step(f"iteration {iteration}"):
                state, loads = linear_step(
                    self.backend, self.curves.conditions(partition), loads, safeguard.accuracy
                )
            if observe:
                observe(partition, state, loads)
            verdict = self._agreement.check(state, partition, lenient=safeguard.is_stalled)
            if verdict.agrees and (as_start or not safeguard.is_rough):
                return self._agreement.settled(verdict, loads, iteration)
            partition = safeguard.swap(verdict)
        raise SolveError(
            f"the partition did not settle in {_MOST_ITERATIONS} steps; it is still off by "
            f"{verdict.mismatch:.2g} V. Look for extreme ratios of size or permittivity in the device."
        )
