"""What it means for a place to be pinched off: which of its sample points is the one that decides.

With m the overdrive, which is positive where there are carriers, a place is open while

    max over its samples of m > 0                     for a probe
    max over paths of (min along the path of m) > 0   for the channel between two probes.
"""

import re
from collections.abc import Sequence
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

    def overdrive(self, overdrives: Floats) -> float:
        """Positive exactly if the place is open, given the overdrive on every solver node."""
        samples = self.sampling @ overdrives
        return float(samples[self.deciding(samples)])

    def shift(self, overdrives: Floats, slopes: Floats) -> tuple[float, int]:
        """The change of voltage that closes the place, and the last sample to empty, if all is linear.

        `slopes` is the change per volt of the nodes' shifted potentials. A screened place needs an infinite
        change.
        """
        volts = self.volts_to_empty(overdrives, slopes)
        sample = self.deciding(volts)
        return float(-self.sign * volts[sample]), sample

    def volts_to_empty(self, overdrives: Floats, slopes: Floats) -> Floats:
        """For each sample, likewise."""
        overdrive = self.sampling @ overdrives
        slope = self.sampling @ slopes
        if_screened = np.where(overdrive > 0, np.inf, -np.inf)
        return np.divide(overdrive, slope, out=if_screened, where=slope > 1e-200)

    def box_round(self, sample: int) -> Floats:
        """The ends along each axis, between which the deciding point may move away from a sample."""
        return np.column_stack([self.points.min(axis=0), self.points.max(axis=0)])

    def runner_up(self, merit: Floats, sample: int, distance: float) -> int | None:
        """The sample that would decide in place of this one, if all within a `distance` (nm) gave way.

        A channel has two such: one in series and one in parallel. It is that whose `merit` is nearer.
        """
        is_near = np.linalg.norm(self.points - self.points[sample], axis=1) < distance
        others = [self.deciding(np.where(is_near, extreme, merit)) for extreme in (-np.inf, np.inf)]
        far = [other for other in others if not is_near[other]]
        return min(far, key=lambda other: abs(merit[other] - merit[sample]), default=None)

    def weights(self, sample: int) -> Floats:
        """Those of the solver's nodes in one sample."""
        return self.sampling[[sample]].toarray().ravel()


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

    def box_round(self, sample: int) -> Floats:
        return self.points[[sample, sample]].T if self.is_an_end(sample) else super().box_round(sample)

    def is_an_end(self, sample: int) -> bool:
        """Whether a sample is that of one of the two probes."""
        return sample in self.edges[self.edges.max(axis=1) >= len(self.points)]


def bottleneck(merit: Floats, edges: Indices) -> int | None:
    """The worst node on the best path between the two nodes that follow those of `merit`, if any."""
    source = len(merit)
    drain = source + 1
    best_first = np.argsort(-merit, kind="stable")
    rank = np.append(np.argsort(best_first) + 1, [0, 0])

    # If an edge costs the rank of its worse end, the best path runs along the minimum spanning tree.
    costs = sparse.coo_array((rank[edges].max(axis=1), edges.T), shape=(drain + 1, drain + 1))
    _, previous = breadth_first_order(minimum_spanning_tree(costs), source, directed=False)
    if previous[drain] < 0:
        return None
    worst_rank = 0
    node = previous[drain]
    while node != source:
        worst_rank = max(worst_rank, rank[node])
        node = previous[node]
    return int(best_first[worst_rank - 1])


class ChannelReader(NamedTuple):
    """Reads a `Channel` as a `ProbeReader` does a probe."""

    sampling: Sparse
    edges: Indices

    def read(self, density: Floats, potential: Floats) -> tuple[Any, Any]:
        """The density at the bottleneck, which is zero if the channel is closed. It has no potential."""
        least = np.apply_along_axis(self._least, 0, self.sampling @ density)
        return least, 0 * least

    def _least(self, density: Floats) -> float:
        """Only the filled nodes are searched, which is much faster near pinch-off."""
        if np.isnan(density).any():
            return np.nan
        is_filled = density > 0
        is_kept = np.append(is_filled, [True, True])  # with the two probes
        new_numbers = np.cumsum(is_kept, dtype=np.int32) - 1
        edges = new_numbers[self.edges[is_kept[self.edges].all(axis=1)]]
        node = bottleneck(density[is_filled], edges)
        return 0.0 if node is None else density[is_filled][node]


def channel_reader(problem: GasProblem, between: Sequence[Any]) -> ChannelReader:
    channel = place_of(problem, between=between)
    assert isinstance(channel, Channel)
    channel.deciding(np.zeros(channel.sampling.shape[0]))  # refuses probes that no gas could join
    return ChannelReader(channel.sampling, channel.edges)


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


def probes_of_place(probe: Any, between: Sequence[Any] | None) -> list[Any]:
    """The one probe, or the two that a channel joins, as the user gave them."""
    if (probe is None) == (between is None):
        raise InputError("say what is to be pinched off: give either a probe, or two probes as between.")
    if between is not None and (isinstance(between, str) or len(between) != 2):
        raise InputError(f"between = {between!r} should be two probes, such as ['source', 'drain'].")
    return [probe] if between is None else list(between)


def place_of(problem: GasProblem, probe: Any = None, between: Sequence[Any] | None = None) -> Place:
    """One probe, or the channel between two."""
    named = probes_of_place(probe, between)
    warn_if_quantum(problem.device, "a pinch-off")
    probes = [probe_at(problem.device, where) for where in named]
    gas, *others = {gas_named(problem.device, each.gas) for each in probes}
    if others:
        raise InputError(f"the probes {between} are in different gases. Choose two in one gas.")

    sheet = problem.nodes.sheets[gas.name]
    merging = problem.nodes.merging(gas.name)
    samplings = [sheet.sampling(each) for each in probes]
    if between is None:
        (sampling,) = samplings
        if (sampling @ merging @ problem.in_closed_dot).all():
            raise InputError(
                f"the probe {probe!r} lies in a dot whose carriers are fixed, so no gate can pinch it off. "
                "Leave that dot open, or ask for a transition."
            )
        return Place(
            f"the probe {probe!r}", gas.name, carrier_sign(gas), sampling @ merging, sampling @ sheet.points
        )

    links_to_probes = [
        (node, probe_node)
        for probe_node, sampling in enumerate(samplings, start=len(sheet.dofs))
        for node in np.unique(sampling.argmax(axis=1))
    ]
    edges = np.vstack([sheet.edges, links_to_probes]).astype(np.int32)
    label = f"the probes {between[0]!r} and {between[1]!r}"
    return Channel(label, gas.name, carrier_sign(gas), merging, sheet.points, edges)
