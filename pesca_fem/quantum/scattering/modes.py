"""The waves of a periodic lead, at one energy.

A wave is known by its amplitudes ψ on one column, and by the pull w = V† ψ′ of the next period on that
column. In a mode both grow by a factor λ in each period. With λ = (1 + iτ) / (1 − iτ) the eigenproblem for τ
needs no inverse of the hopping V.

Open modes have a real τ. The decaying ones are nearly parallel in a field, so Schur's vectors stand for them.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ...arrays import Complexes, Floats, Indices, Mask, Sparse
from ...errors import SolveError

_ROUND_OFF = 1e-14
_UNDAMPED = 1e-6  # the most by which |λ| of an open mode differs from 1
_ALIKE = 1e-8  # the most by which two equal λ differ


class PeriodicLead(NamedTuple):
    """A lead as matrices, in a gauge of its own.

    Attributes:
        cell: H − E within one period. Only its last column has links to the next.
        link: ⟨period| H |the column before it⟩.
        contact: the numbers of the region's sites that are the column before the first period.
        gauge: on those, the factor from its gauge to the region's.
    """

    cell: Sparse
    link: Sparse
    contact: Indices
    gauge: Complexes


class LeadModes(NamedTuple):
    """What a lead does on its contact, in the region's gauge. Each open mode carries a unit of current.

    Attributes:
        self_energy: Σ, with which (H − E + Σ) ψ = source.
        sources: a column for each incoming mode.
        incoming: the amplitudes of each on the contact.
        to_outgoing: from the amplitudes there, less the incoming mode, to those of the outgoing modes.
    """

    self_energy: Complexes
    sources: Complexes
    incoming: Complexes
    to_outgoing: Complexes

    @property
    def open_count(self) -> int:
        """The number of open modes."""
        return self.sources.shape[1]


class _Solutions(NamedTuple):
    """A basis of the `decaying` modes, and the `open` ones with their `factors` λ. A column is ψ above w."""

    decaying: Complexes
    open: Complexes
    factors: Complexes


def lead_modes(lead: PeriodicLead) -> LeadModes:
    width = len(lead.contact)
    solutions = _of_one_column(lead) if lead.cell.shape[0] == width else _of_long_period(lead)
    outgoing, incoming = _by_direction(solutions.open, solutions.factors)
    leaving = np.hstack([outgoing, solutions.decaying])
    if leaving.shape[1] != width or incoming.shape != outgoing.shape:
        raise SolveError(
            "a mode of a lead opens at this very energy. Change the voltages or the field a little."
        )

    # Whatever leaves has w = Σ ψ.
    amplitudes = linalg.inv(leaving[:width], check_finite=False)
    self_energy = leaving[width:] @ amplitudes
    sources = self_energy @ incoming[:width] - incoming[width:]
    gauge = lead.gauge[:, None]
    return LeadModes(
        self_energy=gauge * self_energy * gauge.conj().T,
        sources=gauge * sources,
        incoming=gauge * incoming[:width],
        to_outgoing=amplitudes[: outgoing.shape[1]] * gauge.conj().T,
    )


def _of_one_column(lead: PeriodicLead) -> _Solutions:
    """V ψₙ₋₁ + H ψₙ + V† ψₙ₊₁ = 0. With ψ = (1 − iτ) x that is

    (H + V + V†) x + 2iτ (V† − V) x + τ² (H − V − V†) x = 0.
    """
    on_site = lead.cell.toarray()
    hop = lead.link.toarray()
    back = hop.conj().T
    if abs(hop - back).max() < _ROUND_OFF:
        return _of_symmetric_column(on_site.real, hop.real)

    coefficients = np.hstack([on_site + hop + back, 2j * (back - hop), on_site - hop - back])
    # Along an axis of the lattice they are real even in a field, and real arithmetic is faster.
    is_real = abs(coefficients.imag).max() < _ROUND_OFF
    lower, highest = np.hsplit(coefficients.real if is_real else coefficients, [2 * len(hop)])
    companion = np.vstack([np.eye(len(hop), 2 * len(hop), len(hop)), -np.linalg.solve(highest, lower)])
    decaying, open_modes, factors = _bounded_solutions(companion)

    def waves(eigenvectors: Complexes) -> Complexes:
        x, tau_x = np.split(eigenvectors, 2)
        return np.vstack([x - 1j * tau_x, back @ (x + 1j * tau_x)])

    return _Solutions(waves(decaying), waves(open_modes), factors)


def _of_symmetric_column(on_site: Floats, hop: Floats) -> _Solutions:
    """Without a field and along an axis, −V is positive, and H ψ = −V (λ + 1/λ) ψ."""
    sums, profiles = linalg.eigh(on_site, -hop, check_finite=False)
    cosines = sums / 2
    is_open = abs(cosines) < 1
    roots = np.sqrt(abs(1 - cosines**2))
    factors = np.where(is_open, cosines + 1j * roots, cosines - np.sign(cosines) * roots)
    waves = np.vstack([profiles, hop @ profiles * factors])
    both_ways = np.hstack([waves[:, is_open], waves[:, is_open].conj()])
    return _Solutions(waves[:, ~is_open], both_ways, np.append(factors[is_open], factors[is_open].conj()))


def _of_long_period(lead: PeriodicLead) -> _Solutions:
    """A period's amplitudes Ψ obey H Ψ = −V ψₙ₋₁ − P wₙ, where P is its last column.

    H is singular at each level of the period alone. So i (V V† + P P†) Ψ is added on both sides, and with
    the inverse G of the new left side,

        Ψ = −G V (ψₙ₋₁ − i wₙ₋₁) − G P (wₙ − i ψₙ),     wₙ₋₁ = V† Ψ,     ψₙ = P† Ψ.

    That is A sₙ₋₁ + B sₙ = 0 for s = (ψ, w), and so (A + B) s = iτ (A − B) s.
    """
    size, width = lead.link.shape
    ends = sparse.hstack([lead.link, sparse.eye_array(size, width, k=width - size)], format="csc")
    damped = sparse.csc_array(lead.cell + 1j * ends @ ends.conj().T)
    from_before, from_after = np.hsplit(ends.conj().T @ splu(damped).solve(ends.toarray()), 2)
    before = np.hstack([from_before, -1j * from_before]) + np.eye(2 * width, k=width)
    after = np.hstack([-1j * from_after, from_after]) + np.eye(2 * width, k=-width)
    return _bounded_solutions(-1j * np.linalg.solve(before - after, before + after))


def _bounded_solutions(matrix: Complexes) -> _Solutions:
    """Of a matrix with the eigenvalues τ.

    Each open mode may hold some of the decaying ones, which changes no scattering amplitude.
    """
    triangle, vectors = linalg.schur(matrix, check_finite=False)
    if np.isrealobj(matrix):
        triangle, vectors = _made_triangular(triangle, vectors)
    is_decaying = abs(_factors(triangle)) < 1 - _UNDAMPED
    triangle, vectors = _moved_to_front(is_decaying, triangle, vectors)
    is_bounded = abs(_factors(triangle)) < 1 + _UNDAMPED
    triangle, vectors = _moved_to_front(is_bounded, triangle, vectors)

    undamped = slice(is_decaying.sum(), is_bounded.sum())
    tau, mixtures = np.linalg.eig(triangle[undamped, undamped])
    factors = (1 + 1j * tau) / (1 - 1j * tau)
    return _Solutions(vectors[:, : undamped.start], vectors[:, undamped] @ mixtures, factors)


def _made_triangular(blocks: Floats, vectors: Floats) -> tuple[Complexes, Complexes]:
    """From the real Schur form to the complex one. SciPy's `rsf2csf` turns its 2 × 2 blocks one by one."""
    first = np.flatnonzero(blocks.diagonal(-1))
    above = blocks[first, first + 1]
    below = blocks[first + 1, first]
    # LAPACK leaves each block with equal diagonal entries, so this is one of its eigenvectors.
    cosine, sine = np.array([above, 1j * np.sqrt(-above * below)]) / np.sqrt(above**2 - above * below)
    diagonal = np.ones(len(blocks), dtype=complex)
    diagonal[first] = diagonal[first + 1] = cosine
    beside = np.zeros(len(blocks) - 1, dtype=complex)
    beside[first] = sine
    rotation = sparse.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1], format="csr")
    return np.triu(rotation.conj().T @ blocks @ rotation), vectors @ rotation


def _factors(triangle: Complexes) -> Complexes:
    """λ for each τ on the diagonal."""
    tau = triangle.diagonal()
    return (1 + 1j * tau) / np.where(tau == -1j, 1e-300, 1 - 1j * tau)


def _moved_to_front(chosen: Mask, triangle: Complexes, vectors: Complexes) -> tuple[Complexes, Complexes]:
    return lapack.ztrsen(chosen, triangle, vectors, job="N", overwrite_t=True, overwrite_q=True)[:2]


def _by_direction(modes: Complexes, factors: Complexes) -> tuple[Complexes, Complexes]:
    """The outgoing and the incoming modes, each with a unit of the current 2 Im w† ψ."""
    amplitudes, pulls = np.split(modes, 2)
    onward = pulls.conj().T @ amplitudes
    current = -1j * (onward - onward.conj().T)
    velocities = current.diagonal().real.copy()

    # Any mixture of modes with one λ is a mode too. Those that carry no current between them are wanted.
    count, groups = connected_components(abs(factors[:, None] - factors) < _ALIKE)
    for group in np.flatnonzero(np.bincount(groups, minlength=count) > 1):
        alike = np.flatnonzero(groups == group)
        velocities[alike], mixtures = np.linalg.eigh(current[np.ix_(alike, alike)])
        modes[:, alike] = modes[:, alike] @ mixtures
    modes = modes / np.sqrt(abs(velocities))
    return modes[:, velocities > 0], modes[:, velocities < 0]
