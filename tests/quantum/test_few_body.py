"""The kernel of a few carriers, against published energies and closed forms, in effective atomic units."""

import numpy as np
import pytest
import shapely
import shapely.affinity
from oscillators import UNIT_MASS, double_well, energy_in_shells, on_lattice, round_well

from pesca_fem.constants import FLUX_PHASE
from pesca_fem.quantum.few.hamiltonian import Hamiltonian
from pesca_fem.quantum.few.images import Films, images_in
from pesca_fem.quantum.few.levels import lowest_levels
from pesca_fem.quantum.few.localised import localised, pair_responses
from pesca_fem.quantum.few.nearby_pairs import NearbyPairs
from pesca_fem.threads import one_thread

slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def _as_the_studies_run_it():
    with one_thread():
        yield


def lowest(hamiltonian, carriers, spin, count=1):
    return next(level for level in lowest_levels(hamiltonian, carriers, count) if level.spin == spin)


def exchange(hamiltonian):
    return lowest(hamiltonian, 2, 1).energy - lowest(hamiltonian, 2, 0).energy


@pytest.mark.parametrize(
    ("omega", "spin", "energy"),
    [(1, 0, 3), (0.5, 0, 1.65977), (0.28, 0, 1.02164), (0.1, 0, 0.44079), (1 / 3, 1, 4 / 3)],
)
def test_two_carriers_have_the_energies_of_taut_and_of_diffusion_monte_carlo(omega, spin, energy):
    assert lowest(round_well(omega), 2, spin).energy == pytest.approx(energy, rel=1e-4)


@slow
def test_two_carriers_in_the_double_well_of_hogberget():
    """Its cusp at x = 0 is no smooth well, and needs a finer lattice."""
    box = shapely.box(-5, -4, 5, 4)
    _, hamiltonian = on_lattice(lambda x, y: ((abs(x) - 1) ** 2 + y**2) / 2, box, [0.125, 0.6])
    assert lowest(hamiltonian, 2, 0).energy == pytest.approx(2.3496, rel=5e-4)


@pytest.mark.parametrize(
    ("carriers", "strength", "spin", "shells", "energy"),
    [
        (2, 2, 1, 6, 4.143592),
        (2, 2, 1, 8, 4.142581),
        (3, 2, 0.5, 6, 8.175035),
        (3, 4, 1.5, 6, 11.05428),
        pytest.param(3, 2, 0.5, 8, 8.166708, marks=slow),
        pytest.param(3, 4, 1.5, 8, 11.05262, marks=slow),
        pytest.param(4, 6, 0, 6, 23.68944, marks=slow),
        pytest.param(4, 6, 1, 6, 23.638717, marks=slow),
    ],
)
def test_a_fixed_basis_gives_the_energies_of_kvaal(carriers, strength, spin, shells, energy):
    assert energy_in_shells(carriers, strength, spin, shells) == pytest.approx(energy, rel=2e-6)


@slow
def test_six_carriers_are_near_diffusion_monte_carlo_and_their_error_is_of_that_size():
    """`benchmarks/surveys.py` has a softer well too."""
    ground = lowest_levels(round_well(1, radius=5.2), 6, 1)[0]
    assert ground.spin == 0 and ground.density.sum() == pytest.approx(6)
    miss = abs(ground.energy - 20.1593)
    assert miss < 0.003 * 20.1593 and miss / 2 < ground.error < 2 * miss


@pytest.mark.parametrize("sign", [1, -1])
def test_a_field_only_stiffens_the_well_and_turns_each_state(sign):
    """With Ω² = ω² + ω_c² / 4 = 1/3², Taut's triplet of L = ∓1 lies at 4/3 − ω_c / 2."""
    cyclotron = 0.3
    omega = np.sqrt(1 / 9 - cyclotron**2 / 4)
    hamiltonian = round_well(omega, length=3**0.5, field=sign * cyclotron / FLUX_PHASE)
    assert lowest(hamiltonian, 2, 1).energy == pytest.approx(4 / 3 - cyclotron / 2, rel=1e-4)


@slow
def test_three_carriers_in_a_field_follow_the_same_rule():
    """Their ground state has L = 1."""
    cyclotron = 0.4
    in_field = round_well(np.sqrt(1 - cyclotron**2 / 4), length=1, field=cyclotron / FLUX_PHASE)
    turned, still = (lowest_levels(each, 3, 1)[0] for each in (in_field, round_well(1)))
    assert turned.spin == 0.5 and turned.conditional.sum() == pytest.approx(2)
    assert turned.energy == pytest.approx(still.energy - cyclotron / 2, abs=still.error)


def test_the_centre_of_mass_swings_at_the_frequency_of_its_own_axis():
    """Kohn's theorem, for a mass that is four times larger along x."""
    ellipse = shapely.affinity.scale(shapely.Point(0, 0).buffer(5), 0.85, 1)
    masses = UNIT_MASS * [4, 1]
    _, hamiltonian = on_lattice(lambda x, y: (x**2 + y**2) / 2, ellipse, [0.42, 0.6], masses)
    singlets = np.array([level.energy for level in lowest_levels(hamiltonian, 2, 9) if level.spin == 0])
    for frequency in 0.5, 1.0:
        assert abs(singlets - singlets[0] - frequency).min() < 2e-4


def test_with_no_interaction_the_exchange_is_the_splitting_of_the_orbitals():
    _, hamiltonian = double_well(2.5, tilt=0.01, strength=0)
    assert exchange(hamiltonian) == pytest.approx(np.diff(hamiltonian.orbitals.energies[:2])[0], rel=1e-6)


def test_localised_orbitals_give_back_the_levels_of_a_two_level_system():
    half = 2.8
    lattice, even = double_well(half, strength=0)
    least_splitting = np.diff(even.orbitals.energies[:2])[0]
    _, tilted = double_well(half, tilt=0.004, strength=0)
    waves = localised(tilted.orbitals.waves[:, :2], lattice.points)
    between = waves.T @ tilted.one_body @ waves
    centres = lattice.points[:, 0] @ waves**2
    assert abs(between[0, 1]) == pytest.approx(least_splitting / 2, rel=1e-3)
    assert between[0, 0] - between[1, 1] == pytest.approx(0.004 * (centres[0] - centres[1]), rel=1e-2)


@pytest.mark.parametrize("cyclotron", [0, 0.4])
def test_the_responses_of_two_orbitals_are_their_central_differences(cyclotron):
    lattice, hamiltonian = double_well(1.9, tilt=0.05, spacing=0.7, strength=0, field=cyclotron / FLUX_PHASE)
    x, y = lattice.points.T
    change = np.exp(-((x - 0.7) ** 2 + y**2) / 2)

    def orbitals_and_parameters(step):
        changed = Hamiltonian(hamiltonian.one_body + step * np.diag(change), hamiltonian.interaction)
        pair = localised(changed.orbitals.waves[:, :2], lattice.points)
        pair = pair[:, np.argsort(x @ abs(pair) ** 2)]
        between = pair.conj().T @ changed.one_body @ pair
        return pair, np.array([abs(between[0, 1]), (between[0, 0] - between[1, 1]).real])

    responses = pair_responses(
        hamiltonian.orbitals, np.arange(2), orbitals_and_parameters(0)[0], lattice.points
    )
    differences = (orbitals_and_parameters(1e-4)[1] - orbitals_and_parameters(-1e-4)[1]) / 2e-4
    assert np.array(responses) @ change == pytest.approx(differences, rel=1e-5)


@pytest.mark.slow
def test_a_run_of_nearby_wells_has_the_exchange_of_each_by_itself():
    lattice, first = double_well(2.4, spacing=0.7, strength=1.5)
    x = lattice.points[:, 0]
    pairs = NearbyPairs(first)
    found = []
    for step in np.linspace(0, 1, 25):
        change = step * (0.12 * x - 0.3 * np.exp(-(x**2)))
        hamiltonian = Hamiltonian(first.one_body + np.diag(change), first.interaction)
        found.append((pairs.exchange(hamiltonian)[0], hamiltonian))
    assert found[-1][0] > 3 * found[0][0]
    for value, hamiltonian in found[2::4]:
        assert value == pytest.approx(exchange(hamiltonian), rel=5e-3)


DISTANCES = np.geomspace(0.5, 500, 30)


def coulomb(permittivity, height):
    return 1 / (4 * np.pi * permittivity * np.hypot(DISTANCES, height))


def test_a_grounded_plane_gives_one_image():
    films = Films(np.array([-1e6, 0]), np.array([0.7]), np.array([0.7]), (False, True))
    images = images_in(films, np.array([-40.0]), np.ones(1))
    assert images.interaction(DISTANCES) == pytest.approx(coulomb(0.7, 0) - coulomb(0.7, 80), rel=1e-4)
    assert images.own == pytest.approx(-1 / (16 * np.pi * 0.7 * 40), rel=1e-3)


def test_a_weaker_dielectric_gives_an_image_that_repels():
    permittivities = np.array([0.7, 0.2])
    films = Films(np.array([-1e6, 0, 1e6]), permittivities, permittivities, (True, True))
    images = images_in(films, np.array([-10.0]), np.ones(1))
    assert images.interaction(DISTANCES) == pytest.approx(
        coulomb(0.7, 0) + 5 / 9 * coulomb(0.7, 20), rel=2e-3
    )
    assert images.own == pytest.approx(5 / 9 / (16 * np.pi * 0.7 * 10), rel=2e-3)


def test_a_carrier_that_is_spread_along_z_repels_more_softly():
    films = Films(np.array([-1e6, 1e6]), np.array([0.7]), np.array([0.7]), (True, True))
    images = images_in(films, np.array([0.0, 6.0]), np.array([0.3, 0.7]))
    assert images.interaction(DISTANCES) == pytest.approx(
        0.58 * coulomb(0.7, 0) + 0.42 * coulomb(0.7, 6), rel=2e-3
    )
    assert images.own == pytest.approx(0, abs=1e-6)
