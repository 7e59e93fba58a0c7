"""The numbers that a tolerance applies to, for `coupling` and `spectrum`.

The `settings` are the `voltages`, `field` and `carriers` of the study.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from ...model.quantity import with_settings
from ..common.spelling import quantity
from ..convergence.refined import Numbers, Refinement, orbital_as_guide
from .cluster import cluster_of
from .coupling import coupled_dots
from .results import Coupling, Spectrum

_USUAL_SPACING = 5e-3  # eV, between levels; a detuning is held to the tolerance of that


def of_coupling(
    refinement: Refinement[Coupling], dots: Sequence[str], settings: Mapping[str, Any]
) -> Numbers:
    """The tunnel coupling of the first two dots, and if they are alone their detuning."""
    dots = coupled_dots(refinement.device, dots).names
    pair = [quantity(f"{kind}:{','.join(dots[:2])}", **settings) for kind in ("coupling", "detuning")]
    if len(dots) == 2:
        return [pair[0], dataclasses.replace(pair[1], scale=_USUAL_SPACING)]
    # In an array, the walls stand round all the dots.
    guide = with_settings(pair[0], None, None, dict.fromkeys(dots[2:], 0))
    return [refinement.guided(guide.name, "eV", lambda result: result.tunnel_coupling, guide)]


def of_spectrum(
    refinement: Refinement[Spectrum], dots: Sequence[str], number: int, settings: Mapping[str, Any]
) -> Numbers:
    """The exchange of two carriers, and otherwise the charging energy, or for one carrier its level."""
    dots = cluster_of(refinement.device, dots).names
    if number == 2 and len(dots) <= 2:
        return [quantity(f"exchange:{','.join(dots)}", **settings)]
    guide = orbital_as_guide(dots[0], dots, settings)
    if number == 1:
        return [refinement.guided("lowest level", "eV", lambda result: result.energies[0], guide)]
    return [refinement.guided("charging energy", "eV", lambda result: result.charging_energy, guide)]
