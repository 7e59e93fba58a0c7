"""What it takes for dots to be closed and apart, as inequalities on the band edge E.

Each has a `least` form, without which a tuning is refused, and an `ample` form, which is aimed at:

                                        least                    ample
    on the rim                          E ≥ level                E ≥ level + u
    on the rim, against the leads       E ≥ Fermi level          E ≥ Fermi level + u / 3
    on the border to another dot        E ≥ bottom of the well   E ≥ level + u / 3
    the same, if they are to tunnel     E ≥ bottom of the well   E ≥ bottom + u / 3

Here u is the margin of the dot's outline. The bottom of a filled dot counts as its level.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .wells import DotProfile

_LESSER_SHARE = 1 / 3  # of u


class ClosureRule(NamedTuple):
    """Inequalities of one kind for one dot: energies in units of u, for each of some `places`.

    The `fault` is a clause that says what it means to break them.
    """

    fault: str
    places: Floats
    least: Floats
    ample: Floats


def rules_of(
    wells: list[DotProfile], coupled_pairs: set[frozenset[int]], names: list[str]
) -> list[ClosureRule]:
    """The inequalities of the table above. `names` are those of all dots."""
    return [rule for well in wells for rule in _rules(well, coupled_pairs, names) if len(rule.places)]


def _rules(well: DotProfile, coupled_pairs: set[frozenset[int]], names: list[str]) -> list[ClosureRule]:
    outline = well.outline

    def rule(fault: str, places: Floats, least: Floats, ample: Floats, share: float) -> ClosureRule:
        margin = share * (np.arange(least.shape[1]) == 0)
        return ClosureRule(fault, places, least / outline.margin, ample / outline.margin - margin)

    dot = f"the dot {outline.name!r}"
    if outline.stays_empty:
        return [rule(f"{dot} is not empty", outline.core, well.core, well.core, _LESSER_SHARE)]
    above_level = well.rim - well.level
    rules = [
        rule(f"{dot} is open to the leads", outline.rim, well.rim, well.rim, _LESSER_SHARE),
        rule(f"{dot} has no well that closes", outline.rim, above_level, above_level, 1),
    ]
    for other, border in well.borders.items():
        floor = well.bottom if frozenset([outline.dot, other]) in coupled_pairs else well.level
        fault = f"{dot} merges with {names[other]!r}"
        rules.append(rule(fault, outline.borders[other], border - well.bottom, border - floor, _LESSER_SHARE))
    return rules
