"""What it means for a place to be pinched off: which of its sample points is the one that decides.

With m the overdrive, which is positive where there are carriers, a place is open while

    max over its samples of m > 0                     for a probe
    max over paths of (min along the path of m) > 0   for the channel between two probes.
"""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from ..arrays import Floats, Indices, Sparse
from ..device import Device
from ..device.parts.gas import carrier_sign
from ..device.parts.lookup import gas_named, probe_at
from ..errors import InputError, choose
from ..reduced.problem import ReducedProblem
from ..reduced.spec import Job
from .gas_problem import GasProblem
from .wires import warn_if_quantum

PlaceName: TypeAlias = str | tuple[str, str]  # a probe, or the two that a channel joins

_JOINT = re.compile(r"\s+(?:to|and)\s+|\s*(?:->|\.\.|[-:/|>,;+&→])\s*|\s+")


@dataclass(frozen=True, eq=False)
class Place:
    """A probe holds carriers for as long as its best sample does. `sampling` acts on solver nodes."""

    label: str
    gas: str
    sign: int
    sampling: Sparse
    points: Floats

    def deciding(self, merit: Floats) -> int:
        """The sample that decides, given any measure that rises with the carriers at each."""
        return int(merit.argmax())

    def lumped(self, reduced: ReducedProblem) -> "Place":
        """The same place in a reduced problem."""
        return dataclasses.replace(self, sampling=self.sampling @ reduced.members)

    def overdrive(self, overdrives: Floats) -> float:
        """Positive exactly if the place is open, given the overdrive on every solver node."""
        samples = self.sampling @ overdrives
        return float(samples[self.deciding(samples)])

    def shift(self, overdrives: Floats, slopes: Floats) -> tuple[float, int]:
        """The change of voltage that closes the place, and the last sample to empty, if all is linear.

        `slopes` is the change per volt of the nodes' shifted potentials. The shift is infinite for a screened
        place.
        """
        overdrive = self.sampling @ overdrives
        slope = self.sampling @ slopes
        reserve = np.divide(
            overdrive, slope, out=np.where(overdrive > 0, np.inf, -np.inf), where=slope > 1e-200
        )
        sample = self.deciding(reserve)
        return float(-self.sign * reserve[sample]), sample


@dataclass(frozen=True, eq=False)
class Channel(Place):
    """Two probes are joined for as long as the worst node on the best path between them holds carriers.

    The samples are the sheet's nodes. In `edges`, two further nodes stand for the probes.
    """

    edges: Indices

    def deciding(self, merit: Floats) -> int:
        node = bottleneck(merit, self.edges)
        if node is None:
            raise InputError(f"{self.label} lie on separate pieces of the gas. Choose two on one piece.")
        return node

    def is_an_end(self, sample: int) -> bool:
        """Whether a sample is that of one of the two probes."""
        return sample in self.edges[self.edges.max(axis=1) >= len(self.points)]


def bottleneck(merit: Floats, edges: Indices) -> int | None:
    """The worst node on the best path between the two nodes that follow those of `merit`, if any."""
    # An edge costs the rank of its worse end.
    count = len(merit)
    by_merit = np.argsort(-merit, kind="stable")
    rank = np.append(np.argsort(by_merit) + 1, [0, 0])
    graph = sparse.coo_array((rank[edges].max(axis=1), edges.T), shape=(count + 2, count + 2))
    # The best path between any two nodes runs along the minimum spanning tree.
    _, previous = breadth_first_order(minimum_spanning_tree(graph), count, directed=False)
    if previous[count + 1] < 0:
        return None
    node = previous[count + 1]
    worst = 0
    while node != count:
        node, worst = previous[node], max(worst, rank[node])
    return int(by_merit[worst - 1])


class ChannelReader(NamedTuple):
    """Reads a `Channel` as a `ProbeReader` does a probe."""

    sampling: Sparse
    edges: Indices

    def read(self, density: Floats, potential: Floats) -> tuple[Any, Any]:
        """The density at the bottleneck, which is zero if the channel is closed. It has no potential."""
        least = np.apply_along_axis(self._least, 0, self.sampling @ density)
        return least, 0 * least

    def _least(self, density: Floats) -> float:
        is_filled = np.append(density > 0, [True, True])
        edges = (np.cumsum(is_filled, dtype=np.int32) - 1)[self.edges[is_filled[self.edges].all(axis=1)]]
        filled = density[is_filled[:-2]]
        node = bottleneck(filled, edges)
        return np.nan if np.isnan(density).any() else 0.0 if node is None else filled[node]


def channel_reader(problem: GasProblem, between: Sequence[Any]) -> ChannelReader:
    channel = place_of(problem, between=between)
    assert isinstance(channel, Channel)
    channel.deciding(np.zeros(channel.sampling.shape[0]))  # refuses probes that no gas could join
    return ChannelReader(channel.sampling, channel.edges)


def with_deciding_nodes(job: Job, places: Iterable[Place]) -> Job:
    """The job, with a reduced model kept fine where each place is nearest to opening or closing."""
    probed = job.probed.copy()
    for place in places:
        for _, settled in job.known:
            density = job.full.density(settled.state)
            potential = settled.state.potential
            merit = np.where(density > 0, density, job.full.overdrive(potential))
            probed[place.sampling[[place.deciding(place.sampling @ merit)]].indices] = True
    return job._replace(probed=probed)


def channel_name(between: Sequence[Any]) -> str:
    return " to ".join(map(str, between))


def named_place(device: Device, word: Any) -> PlaceName:
    """A probe's name, or those of the two that a channel joins, as a list or as in "source to drain".

    Without a `word` it is the channel from "source" to "drain", or else the only probe.
    """
    folded = [name.casefold() for name in device.probes]
    if word is None:
        if not {"source", "drain"} <= set(folded) and len(folded) != 1:
            raise InputError(
                "it is not clear what is pinched off. Name one of the probes "
                f"({', '.join(device.probes) or 'none'}), "
                "or the two that a channel joins."
            )
        word = folded[0] if len(folded) == 1 else ["source", "drain"]
    if isinstance(word, str) and word.strip().casefold() not in folded:
        pairs = [[word[: mark.start()], word[mark.end() :]] for mark in _JOINT.finditer(word)]
        word = next((pair for pair in pairs if {end.casefold() for end in pair} <= set(folded)), word)
    if not isinstance(word, list | tuple):
        return choose(word, device.probes, "probe")
    if len(word) != 2:
        raise InputError(f"between = {word!r} should be two probes, such as ['source', 'drain'].")
    return choose(word[0], device.probes, "probe"), choose(word[1], device.probes, "probe")


def place_keywords(name: PlaceName) -> dict[str, Any]:
    return {"probe": name} if isinstance(name, str) else {"between": name}


def place_label(name: PlaceName) -> str:
    return name if isinstance(name, str) else channel_name(name)


def place_of(problem: GasProblem, probe: Any = None, between: Sequence[Any] | None = None) -> Place:
    """One probe, or the channel between two."""
    if (probe is None) == (between is None):
        raise InputError("say what is to be pinched off: give either a probe, or two probes as between.")
    if between is not None and (isinstance(between, str) or len(between) != 2):
        raise InputError(f"between = {between!r} should be two probes, such as ['source', 'drain'].")
    warn_if_quantum(problem.device, "a pinch-off")
    probes = [probe_at(problem.device, where) for where in ([probe] if between is None else between)]
    gas, *others = {gas_named(problem.device, each.gas) for each in probes}
    if others:
        raise InputError(f"the probes {between} are in different gases. Choose two in one gas.")
    sheet = problem.nodes.sheets[gas.name]
    merging = problem.nodes.merging(gas.name)
    rows = [sheet.sampling(each) for each in probes]
    if between is None:
        return Place(
            f"the probe {probe!r}", gas.name, carrier_sign(gas), rows[0] @ merging, rows[0] @ sheet.points
        )
    ends = [
        (node, len(sheet.dofs) + side) for side in (0, 1) for node in np.unique(rows[side].argmax(axis=1))
    ]
    label = f"the probes {between[0]!r} and {between[1]!r}"
    edges = np.vstack([sheet.edges, ends]).astype(np.int32)
    return Channel(label, gas.name, carrier_sign(gas), merging, sheet.points, edges)
