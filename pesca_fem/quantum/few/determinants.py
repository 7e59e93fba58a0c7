"""Configuration interaction: all the ways to put some carriers into a few orbitals.

A *string* lists the orbitals that the carriers of one spin fill. A state is a matrix C over the strings of
spin up and those of spin down, and

    H C = H↑ C + C H↓ᵀ + Σ ⟨pq|W|rs⟩ (a†_p a_r) C (a†_q a_s)ᵀ.

The last term takes one carrier of each spin out, scatters them by a dense product, and puts them back. A
multiplet of spin S is found once, with S_z = S, where it is what S₊ destroys.
"""

import itertools
from functools import lru_cache
from math import comb

import numpy as np
from scipy import sparse

from ...arrays import Floats, Indices, Sparse


@lru_cache(maxsize=64)
def strings(orbitals: int, carriers: int) -> Indices:
    """A row for each. Those that need only the first n orbitals come first."""
    listed = sorted(itertools.combinations(range(orbitals), carriers), key=lambda string: string[::-1])
    return np.array(listed, dtype=int).reshape(len(listed), carriers)


@lru_cache(maxsize=64)
def annihilators(orbitals: int, carriers: int) -> Sparse:
    """All a_p, stacked: a row for each p and each shorter string, and a column for each string."""
    full = strings(orbitals, carriers)
    shorter_count = comb(orbitals, carriers - 1)
    binomials = np.array(
        [[comb(orbital, place + 1) for place in range(carriers)] for orbital in range(orbitals)]
    )
    rows = []
    for place in range(carriers):
        rest = np.delete(full, place, axis=1)
        number_of_rest = binomials[rest, np.arange(carriers - 1)].sum(axis=1)
        rows.append(full[:, place] * shorter_count + number_of_rest)
    signs = np.repeat((-1.0) ** np.arange(carriers), len(full))
    columns = np.tile(np.arange(len(full)), carriers)
    return sparse.csr_array((signs, (np.concatenate(rows), columns)), (orbitals * shorter_count, len(full)))


class SpinSector:
    """The states of some `carriers` with total `spin` S, for h as `one_body` and ⟨pq|W|rs⟩ as `integrals`."""

    def __init__(self, one_body: Floats, integrals: Floats, carriers: int, spin: float) -> None:
        self.orbitals = len(one_body)
        self.spin = spin
        self.up = round(carriers / 2 + spin)
        self.down = carriers - self.up
        self.shape = comb(self.orbitals, self.up), comb(self.orbitals, self.down)
        self.kind = np.result_type(one_body, integrals)
        self._one_body = one_body
        self._integrals = np.ascontiguousarray(integrals)
        self._scattering = self._integrals.reshape(self.orbitals**2, -1)
        self._among_up = self._among_one_spin(self.up)
        self._among_down = self._among_up if self.up == self.down else self._among_one_spin(self.down)
        if self.down:
            self._removing_two = self._removing_one_of_each_spin()
            self._raising = self._spin_raising()

    def _among_one_spin(self, carriers: int) -> Sparse:
        """H↑ or H↓."""
        orbitals = self.orbitals
        if not carriers:
            return sparse.csr_array((1, 1))
        first = annihilators(orbitals, carriers)
        hamiltonian = (
            first.T @ sparse.kron(self._one_body, sparse.eye_array(comb(orbitals, carriers - 1))) @ first
        )
        if carriers > 1:
            rest = comb(orbitals, carriers - 2)
            both = (
                sparse.kron(sparse.eye_array(orbitals), annihilators(orbitals, carriers - 1)).tocsr() @ first
            )
            p, q = np.triu_indices(orbitals, 1)
            in_order = both[((p * orbitals + q)[:, None] * rest + np.arange(rest)).ravel()]
            between_pairs = self._integrals[p, q]
            antisymmetrised = between_pairs[:, p, q] - between_pairs[:, q, p]
            hamiltonian += (
                in_order.T @ sparse.kron(antisymmetrised, sparse.eye_array(rest)).tocsr() @ in_order
            )
        return hamiltonian.tocsr()

    def _removing_one_of_each_spin(self) -> Sparse:
        """a_r↑ a_s↓, with rows in the order of r, s and the two strings that remain."""
        up = annihilators(self.orbitals, self.up)
        down = annihilators(self.orbitals, self.down)
        both = sparse.kron(up, down, format="csr")
        rows = np.arange(both.shape[0]).reshape(
            self.orbitals, up.shape[0] // self.orbitals, self.orbitals, -1
        )
        return both[rows.transpose(0, 2, 1, 3).ravel()]

    def _spin_raising(self) -> Sparse:
        """S₊ = Σ a†_p↑ a_p↓."""
        up = annihilators(self.orbitals, self.up + 1)
        down = annihilators(self.orbitals, self.down)
        rows_up = up.shape[0] // self.orbitals
        rows_down = down.shape[0] // self.orbitals
        terms = [
            sparse.kron(
                up[p * rows_up : (p + 1) * rows_up].T, down[p * rows_down : (p + 1) * rows_down], format="csr"
            )
            for p in range(self.orbitals)
        ]
        return sum(terms[1:], terms[0])

    def apply(self, state: Floats) -> Floats:
        """H C, with C as a vector."""
        matrix = state.reshape(self.shape)
        product = (self._among_up @ matrix + (self._among_down @ matrix.T).T).ravel()
        if self.down:
            taken_out = (self._removing_two @ state).reshape(len(self._scattering), -1)
            product += self._removing_two.T @ (self._scattering @ taken_out).ravel()
        return product

    def purified(self, state: Floats) -> Floats:
        """The state without its parts of higher spin, on each of which S₋S₊ has a known value."""
        for step in range(1, self.down + 1):
            value = step * (step + 2 * self.spin + 1)
            state = state - self._raising.T @ (self._raising @ state) / value
        return state

    def diagonal(self) -> Floats:
        """That of H, near enough."""
        up, down = (self._occupations(carriers) for carriers in (self.up, self.down))
        hartree = np.einsum("pqpq->pq", self._integrals).real
        own = self._among_up.diagonal().real[:, None] + self._among_down.diagonal().real
        return (own + up @ hartree @ down.T).ravel()

    def _occupations(self, carriers: int) -> Floats:
        return np.eye(self.orbitals)[strings(self.orbitals, carriers)].sum(axis=1)

    def from_fewer_orbitals(self, state: Floats, shape: tuple[int, int]) -> Floats:
        """A state of a sector with this `shape`, whose orbitals are the first of these."""
        widths = [(0, new - old) for new, old in zip(self.shape, shape, strict=True)]
        return np.pad(state.reshape(shape), widths).ravel()

    def density_matrix(self, state: Floats) -> Floats:
        """⟨a†_p a_q⟩."""
        return self._density_matrix(state.reshape(self.shape), self.up, self.down)

    def density_matrix_beside(self, state: Floats, amplitudes: Floats) -> Floats:
        """The same in what is left when a carrier is taken from a site with these `amplitudes`."""
        matrix = state.reshape(self.shape)
        among_the_rest = np.zeros((self.orbitals,) * 2, self.kind)
        for turned, own, other in (matrix, self.up, self.down), (matrix.T, self.down, self.up):
            if own:
                without_each = (annihilators(self.orbitals, own) @ turned).reshape(
                    self.orbitals, -1, turned.shape[1]
                )
                among_the_rest += self._density_matrix(
                    np.tensordot(amplitudes, without_each, 1), own - 1, other
                )
        return among_the_rest

    def _density_matrix(self, matrix: Floats, first: int, second: int) -> Floats:
        total = np.zeros((self.orbitals,) * 2, self.kind)
        for turned, carriers in (matrix, first), (matrix.T, second):
            if carriers:
                without_each = (annihilators(self.orbitals, carriers) @ turned).reshape(self.orbitals, -1)
                total += without_each.conj() @ without_each.T
        return total
