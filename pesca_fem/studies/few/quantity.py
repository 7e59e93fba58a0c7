"""The quantities coupling:A,B, detuning:A,B, exchange:DOT or exchange:A,B, and first-transition:DOT."""

from collections.abc import Callable
from functools import partial

from ...arrays import Floats
from ...errors import InputError
from ...model import Assessment, OperatingPoint, Quantity
from ...quantum.few.localised import pair_responses
from ...quantum.few.nearby_pairs import NearbyPairs, density_of
from ..common.spelling import Gates, require_names
from .cluster import cluster_of
from .coupling import review
from .follower import follower_at
from .hubbard import Hubbard, hubbard_of
from .meshes import model_for_waves
from .multiplets import LowestStates, warn_if_unresolved
from .transition import assess_first_transition
from .trap import Trap

_USUAL_LEVEL = 1e-3  # eV
_SMALL_VOLTAGE = 0.1  # V


def coupling(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "A,B")
    return _quantity("tunnel coupling", names, _assess_coupling)


def detuning(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "A,B")
    return _quantity("detuning", names, _assess_detuning, scale=_USUAL_LEVEL)


def exchange(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "DOT", "A,B")
    return _quantity("exchange", names, _assess_exchange)


def first_transition(names: list[str], sweep: Gates) -> Quantity:
    require_names(names, "DOT")
    if sweep is None:
        raise InputError("a transition needs its gates. Add --sweep GATE, or sweep= in quantity().")
    return Quantity(
        f"first transition of {names[0]}",
        "V",
        partial(assess_first_transition, names[0], sweep),
        sweep=sweep,
        dots=names,
        scale=_SMALL_VOLTAGE,
        feels_field=True,
        remesh=model_for_waves,
    )


KINDS = {
    "coupling": coupling,
    "detuning": detuning,
    "exchange": exchange,
    "first-transition": first_transition,
}


def _quantity(
    name: str, dots: list[str], assess: Callable[[list[str], OperatingPoint], Assessment], scale: float = 0.0
) -> Quantity:
    title = f"{name} of {' and '.join(dots)}"
    return Quantity(
        title, "eV", partial(assess, dots), dots=dots, scale=scale, feels_field=True, remesh=model_for_waves
    )


def _assess_coupling(dots: list[str], point: OperatingPoint) -> Assessment:
    return _assess_orbitals(dots, point, lambda hubbard: hubbard.couplings[0, 1], 0)


def _assess_detuning(dots: list[str], point: OperatingPoint) -> Assessment:
    return _assess_orbitals(dots, point, lambda hubbard: hubbard.levels[0] - hubbard.levels[1], 1)


def _assess_orbitals(
    dots: list[str], point: OperatingPoint, read: Callable[[Hubbard], float], which: int
) -> Assessment:
    """`which` is the place of the value's own among the `pair_responses`."""
    hubbard, trap = _orbitals(dots, point)
    trap.landscape.point.check()

    def response() -> Floats:
        eigenstates = trap.hamiltonian.orbitals
        return pair_responses(eigenstates, hubbard.picked, hubbard.waves, trap.lattice.points)[which]

    return Assessment(
        float(read(hubbard)),
        trap.landscape.point,
        lambda: trap.reading(response()),
        own_derivatives=lambda: trap.derivatives(response()),
        lattice_error=lambda: abs(read(hubbard_of(trap.on_coarser_lattice())) - read(hubbard)),
    )


def _assess_exchange(dots: list[str], point: OperatingPoint) -> Assessment:
    """By Hellmann and Feynman, J changes as the triplet's density less the singlet's, and their pairs'."""
    follower = follower_at(point, cluster_of(point.device, dots), number=2)
    (value, (singlet, triplet)), trap = follower.read(point, follower.exchange)
    if point.is_checked:
        LowestStates(trap, 2).warn_of_outline(trap.hamiltonian.orbitals.energies[0])
    warn_if_unresolved(trap, value)
    trap.landscape.point.check()
    response = density_of(triplet) - density_of(singlet)

    def lattice_error() -> float:
        coarser = trap.on_coarser_lattice().hamiltonian
        return abs(NearbyPairs(coarser).exchange(coarser)[0] - value)

    return Assessment(
        float(value if trap.landscape.field else max(value, 0.0)),
        trap.landscape.point,
        lambda: trap.reading(response),
        own_derivatives=lambda: trap.derivatives(response, abs(triplet) ** 2 - abs(singlet) ** 2),
        lattice_error=lattice_error,
    )


def _orbitals(dots: list[str], point: OperatingPoint) -> tuple[Hubbard, Trap]:
    def solve(trap: Trap) -> tuple[Hubbard, Floats]:
        hubbard = hubbard_of(trap)
        return hubbard, hubbard.densities.sum(axis=0)

    hubbard, trap = follower_at(point, cluster_of(point.device, dots), number=1).read(point, solve)
    review(trap, hubbard)
    return hubbard, trap
