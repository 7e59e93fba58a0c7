"""The linear step: what every back end is given, and what it must answer.

For one partition, the unknowns are the potential U on every node and the number of electrons q on the gas's:

    K U = Σ a f − q                 Poisson's equation
    U = U₀                          on a held, or Dirichlet, node
    q = q₀ + c U                    on any other: Neumann if c = 0, else Robin

Each load is a vector f with a coefficient a, such as the voltage on a gate. K is symmetric and positive
definite, or semidefinite if no gate fixes the potential.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Indices, Mask, Sparse

PRECISE = 1e-8  # of the largest potential
NO_KEY = b"?"  # unlike the bytes of any arrays, empty ones too


class Accuracy(Enum):
    """What is asked of a linear solve. Only an iterative back end need care."""

    PRECISE = "to the back end's precision"
    ROUGH = "to a percent, which will do for a slope"
    PROVISIONAL = "well beyond the first guess, which will do for choosing the next partition"


@dataclass(frozen=True)
class Problem:
    """K U = `load_vectors` · coefficients − q, where q counts the electrons on the `gas` nodes.

    Gates are already eliminated. The `pinned` nodes are held at zero too, but keep their rows, so that K can
    be that of a problem in which they are free. In a `floating` problem nothing but the gas can be held.
    The nodes of a mesh that is made of `planes` may have the number of theirs.
    """

    stiffness: Sparse
    load_vectors: Sparse
    gas: Indices
    floating: bool = False
    pinned: Indices = field(default_factory=lambda: np.empty(0, int))
    planes: Indices | None = None

    def free(self, held: Mask) -> Mask:
        """The nodes to be solved for, if these of the gas are `held`."""
        free = np.ones(self.stiffness.shape[0], dtype=bool)
        free[self.gas[held]] = free[self.pinned] = False
        return free

    @property
    def self_capacitance(self) -> Floats:
        """A diagonal that bounds the gas's capacitance matrix from above, by Gershgorin's theorem."""
        block = self.stiffness[self.gas][:, self.gas]
        return 1.05 * np.asarray(abs(block).sum(axis=1)).ravel()


class NodeConditions(NamedTuple):
    """The condition on each gas node: U = `potential` if `held`, else q = `charge` + `capacitance` U.

    `potential` is zero on the other nodes, and `charge` and `capacitance` are zero on held ones.
    """

    held: Mask
    potential: Floats
    charge: Floats
    capacitance: Floats

    @classmethod
    def grounded(cls, held: Mask) -> "NodeConditions":
        """Metal at zero volts where `held`, and no charge elsewhere."""
        return cls(held, *np.zeros((3, len(held))))

    @property
    def homogeneous(self) -> "NodeConditions":
        """The conditions that a change of the solution obeys while the partition stays the same."""
        zero = np.zeros(len(self.held))
        return NodeConditions(self.held, zero, zero, self.capacitance)

    @property
    def compressible(self) -> Mask:
        """The nodes whose charge follows their Fermi level."""
        return self.held | (self.capacitance > 0)

    @property
    def matrix_key(self) -> bytes:
        """Equal for roles that lead to the same matrix."""
        return self.held.tobytes() + self.capacitance.tobytes()


class State(NamedTuple):
    """The potential U (V), measured from the node's own Fermi level, and the electrons q on each gas node."""

    potential: Floats
    charge: Floats


class Case(NamedTuple):
    """One right-hand side. Cases that are solved together differ only in their potentials and charges."""

    conditions: NodeConditions
    coefficients: Floats


class ClosedDots(NamedTuple):
    """Sets of nodes that each hold given `charges`. A row of `members` marks each set.

    Each has a load, listed in `load_numbers`, which shifts its Fermi level. Its charge fixes the coefficient.
    """

    load_numbers: Indices
    members: Mask
    charges: Floats


class Loads(NamedTuple):
    """The coefficient of each load. With an `origin`, the linear problem gives the change from that state.

    The coefficients of the loads of any `dots` are only a first guess.
    """

    coefficients: Floats
    origin: State | None = None
    dots: ClosedDots | None = None

    def relative(self, conditions: NodeConditions) -> NodeConditions:
        if self.origin is None:
            return conditions
        potential, charge = self.origin
        return NodeConditions(
            conditions.held,
            (conditions.potential - potential) * conditions.held,
            (conditions.charge + conditions.capacitance * potential - charge) * ~conditions.held,
            conditions.capacitance,
        )

    def absolute(self, change: State) -> State:
        if self.origin is None:
            return change
        return State(change.potential + self.origin.potential, change.charge + self.origin.charge)


class GasSolver(Protocol):
    """What the partition manager needs: the linear step, as far as the gas sees it."""

    noise: float  # the error, in V, that the last precise solve may have left
    is_iterative: bool
    is_floating: bool  # whether no gate fixes the potential
    precision: float  # at which an iterative solve stops

    def solve(
        self, conditions: NodeConditions, coefficients: Floats, accuracy: Accuracy = Accuracy.PRECISE
    ) -> State:
        """The state of the gas."""


class Backend(GasSolver, Protocol):
    """Solves one `Problem` for any roles."""

    def potential(self, conditions: NodeConditions, coefficients: Floats) -> Floats:
        """The potential on every node."""

    def respond(self, conditions: NodeConditions, load: Floats) -> State:
        """The rough change of the gas for a further `load` on any nodes, if its `conditions` persist."""


@contextmanager
def loosened(backend: GasSolver, precision: float) -> Iterator[None]:
    """Within this block, let an iterative back end stop at a lower precision."""
    before = backend.precision
    backend.precision = precision
    try:
        yield
    finally:
        backend.precision = before
