"""The waves of a periodic lead, at one energy.

Once all but the last column of each period is eliminated, the lead is a chain,

    V ψₙ₋₁ + H ψₙ + V† ψₙ₊₁ = 0,     with ψₙ₊₁ = λ ψₙ in a mode.

With λ = (1 + iτ) / (1 − iτ) that is a quadratic eigenproblem which needs no inverse of V,

    (H + V + V†) x + 2iτ (V† − V) x + τ² (H − V − V†) x = 0.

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
_UNDAMPED = 1e-8  # the most by which |λ| of an open mode differs from 1, or two equal λ from each other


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


class _Chain(NamedTuple):
    """H and V, and the part of H that a column owes to the period after it."""

    on_site: Complexes
    hop: Complexes
    from_next: Complexes


def lead_modes(lead: PeriodicLead) -> LeadModes:
    chain = _chain(lead)
    width = len(lead.contact)
    is_symmetric = abs(chain.hop - chain.hop.conj().T).max() < _ROUND_OFF and lead.cell.shape[0] == width
    decaying, open_modes, factors = _symmetric_solutions(chain) if is_symmetric else _solutions(chain)
    outgoing, incoming = _by_direction(open_modes, factors, chain.hop)
    leaving = np.hstack([outgoing, decaying])
    if leaving.shape[1] != width or incoming.shape != outgoing.shape:
        raise SolveError(
            "a mode of a lead opens at this very energy. Change the voltages or the field a little."
        )

    # Whatever leaves has ψ₁ = F ψ₀.
    amplitudes = linalg.inv(leaving[:width], check_finite=False)
    back = chain.hop.conj().T
    onward = back @ leaving[width:] @ amplitudes  # V† F
    sources = onward @ incoming[:width] - back @ incoming[width:]
    gauge = lead.gauge[:, None]
    return LeadModes(
        self_energy=gauge * (chain.from_next + onward) * gauge.conj().T,
        sources=gauge * sources,
        incoming=gauge * incoming[:width],
        to_outgoing=amplitudes[: outgoing.shape[1]] * gauge.conj().T,
    )


def _chain(lead: PeriodicLead) -> _Chain:
    width = len(lead.contact)
    inner = slice(None, -width)
    last = slice(-width, None)
    cell = sparse.csc_array(lead.cell)
    on_site = cell[last, last].toarray()
    hop = lead.link[last].toarray()
    if cell.shape[0] == width:
        return _Chain(on_site, hop, np.zeros_like(hop))
    to_inner = sparse.hstack([lead.link[inner], cell[inner, last]], format="csc")
    eliminated = -to_inner.conj().T @ splu(cell[inner, inner]).solve(to_inner.toarray())
    from_next = eliminated[:width, :width]
    return _Chain(on_site + eliminated[last, last] + from_next, hop + eliminated[last, :width], from_next)


def _solutions(chain: _Chain) -> tuple[Complexes, Complexes, Complexes]:
    """A basis of the decaying modes, the open modes, and their λ. A column holds ψ₀ above ψ₁.

    Each open mode may hold some of the decaying ones, which changes no scattering amplitude.
    """
    triangle, vectors = _schur_form(chain)
    is_decaying = abs(_factors(triangle)) < 1 - _UNDAMPED
    triangle, vectors = _moved_to_front(is_decaying, triangle, vectors)
    is_bounded = abs(_factors(triangle)) < 1 + _UNDAMPED
    triangle, vectors = _moved_to_front(is_bounded, triangle, vectors)

    x, tau_x = np.split(vectors, 2)
    waves = np.vstack([x - 1j * tau_x, x + 1j * tau_x])
    undamped = slice(is_decaying.sum(), is_bounded.sum())
    tau, mixtures = np.linalg.eig(triangle[undamped, undamped])
    return waves[:, : undamped.start], waves[:, undamped] @ mixtures, (1 + 1j * tau) / (1 - 1j * tau)


def _symmetric_solutions(chain: _Chain) -> tuple[Complexes, Complexes, Complexes]:
    """The same without a field and along an axis, where −V is positive, and H x = −V (λ + 1/λ) x."""
    sums, profiles = linalg.eigh(chain.on_site.real, -chain.hop.real, check_finite=False)
    cosines = sums / 2
    is_open = abs(cosines) < 1
    roots = np.sqrt(abs(1 - cosines**2))
    factors = np.where(is_open, cosines + 1j * roots, cosines - np.sign(cosines) * roots)
    waves = np.vstack([profiles, profiles * factors])
    both_ways = np.hstack([waves[:, is_open], waves[:, is_open].conj()])
    return waves[:, ~is_open], both_ways, np.append(factors[is_open], factors[is_open].conj())


def _schur_form(chain: _Chain) -> tuple[Complexes, Complexes]:
    """That of the matrix which has the eigenvalues τ, and the eigenvectors (x, τx)."""
    on_site, hop, _ = chain
    back = hop.conj().T
    coefficients = np.hstack([on_site + hop + back, 2j * (back - hop), on_site - hop - back])
    # Along an axis of the lattice they are real even in a field, and real arithmetic is faster.
    is_real = abs(coefficients.imag).max() < _ROUND_OFF
    lower, highest = np.hsplit(coefficients.real if is_real else coefficients, [2 * len(hop)])
    companion = np.vstack([np.eye(len(hop), 2 * len(hop), len(hop)), -np.linalg.solve(highest, lower)])
    triangle, vectors = linalg.schur(companion, check_finite=False)
    return _made_triangular(triangle, vectors) if is_real else (triangle, vectors)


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


def _by_direction(modes: Complexes, factors: Complexes, hop: Complexes) -> tuple[Complexes, Complexes]:
    """The outgoing and the incoming modes, each with a unit of the current 2 Im ψ₁† V ψ₀."""
    here, there = np.split(modes, 2)
    onward = there.conj().T @ hop @ here
    current = -1j * (onward - onward.conj().T)
    velocities = current.diagonal().real.copy()

    # Any mixture of modes with one λ is a mode too. Those that carry no current between them are wanted.
    count, groups = connected_components(abs(factors[:, None] - factors) < _UNDAMPED)
    for group in np.flatnonzero(np.bincount(groups, minlength=count) > 1):
        alike = np.flatnonzero(groups == group)
        velocities[alike], mixtures = np.linalg.eigh(current[np.ix_(alike, alike)])
        modes[:, alike] = modes[:, alike] @ mixtures
    modes = modes / np.sqrt(abs(velocities))
    return modes[:, velocities > 0], modes[:, velocities < 0]
