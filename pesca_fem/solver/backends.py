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


def _multigrid_of(backend: Backend) -> Multigrid | None:
    """That which does its work at present, if any does."""
    present = backend.present if isinstance(backend, Staged) else backend
    return present if isinstance(present, Multigrid) else None


def share_grids(borrower: Backend, lender: Backend) -> None:
    """Let two back ends of one matrix have one multigrid hierarchy, if they use any."""
    first, second = map(_multigrid_of, (borrower, lender))
    if first and second:
        first.borrow(second)


def hand_down(heir: Backend, earlier: Backend) -> None:
    """Let a back end start from the grids and solutions of one on the same nodes, if they use any."""
    first, second = map(_multigrid_of, (heir, earlier))
    if first and second:
        first.inherit(second)
