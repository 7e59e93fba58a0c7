"""The scattering matrix of a tight-binding region between periodic leads.

Each incoming mode gives one scattering state, (H − E + Σ) ψ = source, where Σ is the leads' self-energy. What
is left of ψ on a lead's contact, beside the incoming mode, is a sum of outgoing and decaying modes.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from ...arrays import Complexes, Floats, Indices, Sparse
from ...errors import SolveError
from .green import RegionGreen
from .modes import LeadModes, PeriodicLead, lead_modes

_UNITARY = 1e-8


class Scattering:
    """All that scatters at one energy, from the leads' `modes` and the region's `green` function.

    The modes are numbered through the leads, as are the sites of the contacts.

    Attributes:
        matrix: S, from the incoming modes in its columns to the outgoing ones in its rows.
        lead_of: the number of each mode's lead.
        to_outgoing: from amplitudes on the contacts to those of the outgoing modes.
    """

    def __init__(self, modes: Sequence[LeadModes], green: RegionGreen) -> None:
        self.green = green
        self._lead_count = len(modes)
        self.lead_of = np.repeat(np.arange(len(modes)), [each.open_count for each in modes])
        self.to_outgoing = linalg.block_diag(*(each.to_outgoing for each in modes))
        self._sources = linalg.block_diag(*(each.sources for each in modes))
        incoming = linalg.block_diag(*(each.incoming for each in modes))
        self.matrix = self.to_outgoing @ (green.on_contacts(self._sources) - incoming)

    @property
    def transmissions(self) -> Floats:
        """From the lead of each row to that of each column. A row sums to its lead's number of modes."""
        membership = np.equal.outer(np.arange(self._lead_count), self.lead_of)
        return membership @ abs(self.matrix.T) ** 2 @ membership.T

    @property
    def loss(self) -> float:
        """How far S is from unitary, which only round-off can make it."""
        return float(abs(self.matrix.conj().T @ self.matrix - np.eye(len(self.matrix))).max(initial=0))

    @cached_property
    def waves(self) -> Complexes:
        """On the region's sites, a column for each incoming mode."""
        return self.green.times(self._sources)


def scatter(region: Sparse, leads: Sequence[PeriodicLead], order: Indices) -> Scattering:
    """For a `region` whose matrix is H − E, and whose sites are best eliminated in this `order`."""
    modes = [lead_modes(lead) for lead in leads]
    contacts = np.concatenate([lead.contact for lead in leads])
    on_contacts = sparse.block_diag([sparse.coo_array(each.self_energy) for each in modes], format="coo")
    places = contacts[on_contacts.row], contacts[on_contacts.col]
    system = sparse.csr_array(region + sparse.csr_array((on_contacts.data, places), shape=region.shape))
    for pivoting in False, True:
        scattering = Scattering(modes, RegionGreen(system, order, contacts, pivoting))
        if scattering.loss < _UNITARY * (100 if pivoting else 1):
            return scattering
    raise SolveError(
        f"the scattering matrix loses {scattering.loss:.1g} of the current, as it can at the very edge of a "
        "band. Change the voltages or the field a little."
    )
