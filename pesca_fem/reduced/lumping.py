"""Choose the unknowns of a reduced model: groups of gas nodes, whose charges keep a fixed proportion.

A node that always stays empty is left out. One that fills in the course of the job, or lies in a dot or near
a probe, stands alone if there is room. The others are grouped, and more coarsely with their distance from
those.
"""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Mask, Sparse
from ..meshing.automatic.thinning import spread_out
from .spec import Job

_GROWTH = 0.3  # of the groups' size with the distance
_MOST_GROUPS = 3000
_FINEST = 1 / 50  # gas depths


def lumped_charges(job: Job, fineness: float) -> Sparse:
    """Columns that each share out a charge of 1 over the solver's nodes."""
    from scipy.spatial import KDTree

    full = job.full
    probed = job.probed
    depth = job.full.device.geometry.depth
    points = full.nodes.gather({name: sheet.points for name, sheet in full.nodes.sheets.items()})
    charges = np.array([settled.state.charge for _, settled in job.known])
    in_dot = full.dots.any(axis=0)
    is_seen = abs(charges).sum(axis=0) > 0
    signs = np.sign(charges)
    kept = np.flatnonzero(is_seen | probed | in_dot | (not job.is_bounded))
    # An edge moves a little even if no node is known to change.
    edges = np.vstack([full.nodes.index[name][sheet.edges] for name, sheet in full.nodes.sheets.items()])
    is_changing = (signs != signs[0]).any(axis=0) | probed | (in_dot & is_seen)
    if not job.is_bounded:
        is_changing[edges[is_seen[edges].sum(axis=1) == 1]] = True
    to_probe, to_change = (KDTree(points[each]).query(points[kept])[0] for each in (probed, is_changing))
    kinds = np.column_stack([full.node_set.which, full.node_set.reservoirs, is_seen])
    kinds = np.unique(kinds[kept], axis=0, return_inverse=True)[1]

    # Where the nodes are too many, the groups grow from the probes outwards in the changing part too.
    coarseness = _FINEST / fineness
    growth = _GROWTH / fineness
    while True:
        in_band = coarseness * np.clip(to_probe - depth / 2, 0, 4 * depth) / 2
        sizes = np.minimum(in_band + growth * to_change, growth * to_probe)
        groups = _grouped(points[kept], sizes, kinds, probed[kept])
        if groups.max() < _MOST_GROUPS * fineness or coarseness > 2:
            break
        coarseness *= 1.25
    shares = np.where(is_seen, abs(charges).sum(axis=0), full.node_set.weights)[kept]
    shares /= np.bincount(groups, shares)[groups]
    return sparse.csr_array((shares, (kept, groups)), shape=(len(points), groups.max() + 1))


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
