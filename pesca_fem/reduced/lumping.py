"""Choose the unknowns of a reduced model: groups of gas nodes, whose charges keep a fixed proportion.

A node that always stays empty is left out. One that fills in the course of the job, or lies in a dot or near
a probe, stands alone if there is room. The others are grouped, and more coarsely with their distance from
those.
"""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Mask, Sparse
from ..meshing.automatic.thinning import spread_out
from ..problem.nonlinear import NodeSet
from .full_solves import FullSolves

_GROWTH = 0.3  # of the groups' size with the distance
_MOST_GROUPS = {1: 2000, 2: 6000}  # by the fineness
_FINEST = 1 / 50  # gas depths


class Groups:
    """The groups for some full `solves`. A `fineness` of 2 gives up to three times as many.

    Attributes:
        lumps: B, whose columns each share out a charge of 1 over the solver's nodes.
        members: the same with ones, which sums values over each group.
        node_set: the groups, as the nodes of a nonlinear problem.
        steady_pieces: the piece of its ILDOS on which a group screens in all known states, or else −1.
        first_partition: that of the first known state.
    """

    def __init__(self, solves: FullSolves, fineness: int) -> None:
        full = solves.full
        self.lumps = _lumped_charges(solves, fineness)
        self.members = (self.lumps != 0).astype(float)
        main_nodes = np.ravel(self.lumps.argmax(axis=0))

        # A group has the weight with which a sloped ILDOS gives it the energy of its members.
        which, weights, capacitance, reservoirs = full.node_set
        self.node_set = NodeSet(
            which=which[main_nodes],
            weights=1 / (self.lumps.power(2).T @ (1 / weights)),
            capacitance=self.members.T @ capacitance,
            reservoirs=reservoirs[main_nodes],
        )

        partitions = solves.partitions
        keeps_its_piece = (partitions == partitions[0]).all(axis=0)
        screens = keeps_its_piece & ~full.curves.is_flat(partitions[0]) & ~full.dots.any(axis=0)
        self.is_steady = self.members.T @ ~screens == 0
        self.first_partition = partitions[0][main_nodes]
        self.steady_pieces = np.where(self.is_steady, self.first_partition, -1)

    def nodes_of(self, groups: Mask) -> Mask:
        """The solver's nodes that lie in these groups."""
        return self.members @ groups > 0


def _lumped_charges(solves: FullSolves, fineness: int) -> Sparse:
    full = solves.full
    charge_seen = abs(solves.charges).sum(axis=0)
    is_ever_filled = charge_seen > 0
    may_fill = is_ever_filled | solves.probed | full.dots.any(axis=0) | (not solves.is_bounded)
    kept = np.flatnonzero(may_fill)

    groups = _group_numbers(solves, kept, is_ever_filled, fineness)
    shares = np.where(is_ever_filled, charge_seen, full.node_set.weights)[kept]
    shares /= np.bincount(groups, shares)[groups]
    return sparse.csr_array((shares, (kept, groups)), shape=(len(full.signs), groups.max() + 1))


def _group_numbers(solves: FullSolves, kept: Indices, is_ever_filled: Mask, fineness: int) -> Indices:
    """The group of each node that is `kept`."""
    from scipy.spatial import KDTree

    full = solves.full
    depth = full.device.geometry.depth
    points = full.nodes.points
    to_probe = KDTree(points[solves.probed]).query(points[kept])[0]
    to_change = KDTree(points[_changing_nodes(solves, is_ever_filled)]).query(points[kept])[0]
    traits = np.column_stack([full.node_set.which, full.node_set.reservoirs, is_ever_filled])
    kinds = np.unique(traits[kept], axis=0, return_inverse=True)[1]

    # Where the nodes are too many, the groups grow from the probes outwards in the changing part too.
    coarseness = _FINEST / fineness
    growth = _GROWTH / fineness
    while True:
        size_where_changing = coarseness * np.clip(to_probe - depth / 2, 0, 4 * depth) / 2
        sizes = np.minimum(size_where_changing + growth * to_change, growth * to_probe)
        groups = _grouped(points[kept], sizes, kinds, solves.probed[kept])
        if groups.max() < _MOST_GROUPS[fineness] or coarseness > 2:
            return groups
        coarseness *= 1.25


def _changing_nodes(solves: FullSolves, is_ever_filled: Mask) -> Mask:
    """Those that fill or empty between the known states, with the probes' and the dots' own."""
    full = solves.full
    signs = np.sign(solves.charges)
    in_filled_dot = full.dots.any(axis=0) & is_ever_filled
    is_changing = (signs != signs[0]).any(axis=0) | solves.probed | in_filled_dot
    if not solves.is_bounded:  # a depletion edge then moves a little, even if no node is known to change
        edges = np.vstack([full.nodes.index[name][sheet.edges] for name, sheet in full.nodes.sheets.items()])
        is_changing[edges[is_ever_filled[edges].sum(axis=1) == 1]] = True
    return is_changing


def _grouped(points: Floats, sizes: Floats, kinds: Indices, alone: Mask) -> Indices:
    """Each point's group, of about its `size` in nm. A group holds one kind, and some points stay `alone`."""
    from scipy.spatial import KDTree

    groups = np.cumsum(alone) - 1
    count = alone.sum()
    for kind in np.unique(kinds[~alone]):
        members = np.flatnonzero((kinds == kind) & ~alone)
        centres = members[spread_out(points[members], sizes[members], np.argsort(sizes[members]))]
        groups[members] = count + KDTree(points[centres]).query(points[members])[1]
        count += len(centres)
    return groups
