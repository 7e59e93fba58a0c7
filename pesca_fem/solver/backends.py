"""The linear back ends by name."""

from collections.abc import Callable

from .condensed import Condensed
from .direct import SparseDirect
from .multigrid import Multigrid
from .problem import Backend, Problem
from .staged import Staged

BACKENDS: dict[str, Callable[[Problem], Backend]] = {
    "sparse": SparseDirect,
    "condensed": Condensed,
    "multigrid": Multigrid,
}
_MOST_DENSE = 4000  # gas nodes
_FINE = 30_000  # unknowns


def make_backend(name: str, problem: Problem, fills_in: bool) -> Backend:
    """The back end of that name, or for "auto" the fastest. `fills_in` says that factors would be huge."""
    if name != "auto":
        return BACKENDS[name](problem)
    if fills_in:
        return Multigrid(problem)
    is_dense = len(problem.gas) <= _MOST_DENSE
    direct = Condensed if is_dense else SparseDirect
    return Staged(problem, direct, is_dense) if problem.stiffness.shape[0] > _FINE else direct(problem)


def share_grids(borrower: Backend, lender: Backend) -> None:
    """Let two back ends of one matrix have one multigrid hierarchy, if they use any."""
    first, second = (each.present if isinstance(each, Staged) else each for each in (borrower, lender))
    if isinstance(first, Multigrid) and isinstance(second, Multigrid):
        first.borrow(second)
