"""The scattering matrix of a tight-binding region between periodic leads.

Each incoming mode gives one scattering state, (H − E + Σ) ψ = source, where Σ is the leads' self-energy. What
is left of ψ on a lead's contact, beside the incoming mode, is a sum of outgoing and decaying modes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...arrays import Complexes, Floats, Indices, Sparse
from ...errors import SolveError
from .modes import LeadModes, PeriodicLead, lead_modes

_UNITARY = 1e-7
_PIVOTING = (1e-3, 0.5)  # the first is faster, and nearly always accurate enough


class Scattering(NamedTuple):
    """All that scatters at one energy. The modes are numbered through the leads.

    Attributes:
        matrix: S, from the incoming modes in its columns to the outgoing ones in its rows.
        lead_of: the number of each mode's lead.
        waves: on the region's sites, a column for each incoming mode.
        leads: the modes of each.
        factors: those of H − E + Σ.
    """

    matrix: Complexes
    lead_of: Indices
    waves: Complexes
    leads: list[LeadModes]
    factors: Any

    @property
    def transmissions(self) -> Floats:
        """From the lead of each row to that of each column. A row sums to its lead's number of modes."""
        membership = np.equal.outer(np.arange(len(self.leads)), self.lead_of)
        return membership @ abs(self.matrix.T) ** 2 @ membership.T


def scatter(region: Sparse, leads: Sequence[PeriodicLead]) -> Scattering:
    """For a `region` whose matrix is H − E."""
    modes = [lead_modes(lead) for lead in leads]
    lead_of = np.repeat(np.arange(len(leads)), [each.open_count for each in modes])
    system = sparse.csc_array(region + _self_energy(leads, modes, region.shape))
    sources = np.zeros((region.shape[0], len(lead_of)), dtype=complex, order="F")
    for number, (lead, own) in enumerate(zip(leads, modes, strict=True)):
        sources[np.ix_(lead.contact, lead_of == number)] = own.sources

    for threshold in _PIVOTING:
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=threshold, options={"SymmetricMode": True})
        waves = factors.solve(sources)
        matrix = _outgoing_amplitudes(waves, leads, modes, lead_of)
        miss = abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max(initial=0)
        if miss < _UNITARY:
            return Scattering(matrix, lead_of, waves, modes, factors)
    raise SolveError(
        f"the scattering matrix loses {miss:.1g} of the current, as it can at the very edge of a band. "
        "Change the voltages or the field a little."
    )


def _self_energy(leads: Sequence[PeriodicLead], modes: list[LeadModes], shape: tuple[int, int]) -> Sparse:
    rows = np.concatenate([np.repeat(lead.contact, len(lead.contact)) for lead in leads])
    columns = np.concatenate([np.tile(lead.contact, len(lead.contact)) for lead in leads])
    values = np.concatenate([each.self_energy.ravel() for each in modes])
    return sparse.csr_array((values, (rows, columns)), shape=shape)


def _outgoing_amplitudes(
    waves: Complexes, leads: Sequence[PeriodicLead], modes: list[LeadModes], lead_of: Indices
) -> Complexes:
    rows = []
    for number, (lead, own) in enumerate(zip(leads, modes, strict=True)):
        scattered = waves[lead.contact]
        scattered[:, lead_of == number] -= own.incoming
        rows.append(own.to_outgoing @ scattered)
    return np.vstack(rows)
