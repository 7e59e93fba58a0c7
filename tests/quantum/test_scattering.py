"""Waves between leads in given potentials, against closed forms."""

import numpy as np
import pytest
from scatterers import KINETIC, cyclotron, star, unit
from scipy import integrate, optimize, special

from pesca_fem.quantum.scattering.buttiker import circuit_of
from pesca_fem.quantum.scattering.leads import nearest_period
from pesca_fem.quantum.scattering.modes import lead_modes
from pesca_fem.quantum.scattering.states import density_of_states, flow_from, transmission_slopes
from pesca_fem.quantum.scattering.thermal import thermal_mean

ALONG, ACROSS = 1e-3, 2e-3  # ħω of the saddle, in eV


def saddle(degrees, field):
    direction = nearest_period(unit(degrees))
    direction = direction / np.hypot(*direction)

    def potential(points):
        along, across = points @ direction, points @ [-direction[1], direction[0]]
        return (ACROSS**2 * across**2 - ALONG**2 * along**2) / (4 * KINETIC)

    return star([(degrees + 180, 200, 380), (degrees, 200, 380)], 7, field, potential)[0]


def fertig_halperin(field):
    """The width of the risers and the spacing of the modes, in eV."""
    total = cyclotron(field) ** 2 + ACROSS**2 - ALONG**2
    root = np.sqrt(total**2 + 4 * (ALONG * ACROSS) ** 2)
    return np.sqrt((root - total) / 2), np.sqrt((root + total) / 2)


def through_saddle(energy, field=0):
    width, spacing = fertig_halperin(field)
    return special.expit(2 * np.pi * (energy - spacing * (np.arange(30) + 0.5)) / width).sum()


@pytest.mark.parametrize(("degrees", "field"), [(0, 0), (0, 1), (90, -2.5), (30, 0), (30, 1.5), (-47, 0.5)])
def test_a_saddle_point_opens_its_modes_as_fermi_functions(degrees, field):
    lattice = saddle(degrees, field)
    width, spacing = fertig_halperin(field)
    for energy in spacing / 2 - 0.2 * width, spacing / 2, spacing, 1.5 * spacing + 0.1 * width:
        found = lattice.scatter(energy).transmissions[0, 1]
        assert found == pytest.approx(through_saddle(energy, field), abs=0.02)


def threshold(lattice, count, low, high):
    """The energy at which the first lead gains that many modes."""
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (
            (low, middle) if lead_modes(lattice.leads_at(middle)[0]).open_count >= count else (middle, high)
        )
    return middle


def test_the_lattice_has_landau_levels_to_fourth_order():
    """The wire is so wide that its edges hardly lift them. A plain lattice is off by flux / 8 or more."""
    flux = cyclotron(2) * 9**2 / (2 * KINETIC)
    lattice = star([(0, 20, 270), (180, 20, 270)], 9, 2)[0]
    for number in 0, 1:
        exact = cyclotron(2) * (number + 0.5)
        found = threshold(lattice, number + 1, 0.9 * exact, 1.11 * exact)
        assert found == pytest.approx(exact, rel=flux**2 / 40)


@pytest.mark.parametrize("degrees", [0, 17, 45, 124])
def test_hard_walls_stand_where_they_are_drawn_and_reflect_nothing(degrees):
    lattice = star([(degrees, 60, 83), (degrees + 180, 90, 83)], 5)[0]
    second = KINETIC * (2 * np.pi / 83) ** 2
    assert threshold(lattice, 2, 0.9 * second, 1.11 * second) == pytest.approx(second, rel=4e-3)
    assert lattice.scatter(1.5 * second).transmissions == pytest.approx(2 - 2 * np.eye(2), abs=1e-6)


@pytest.mark.parametrize("miss", [1e-5, 0])
def test_a_resonance_within_a_long_period_hides_no_mode(miss):
    """To eliminate the inner columns of a period would be singular at each of their own levels."""
    lattice = star([(25, 60, 150), (205, 60, 150)], 5, 0.3)[0]
    width = len(lattice.leads_at(0)[0].contact)

    def level(energy):
        return np.linalg.eigvalsh(lattice.leads_at(energy)[0].cell[:-width, :-width].toarray())[4]

    resonance = optimize.brentq(level, 1e-3, 12e-3, xtol=1e-16)
    modes = round(lattice.scatter(1.002 * resonance).transmissions[0, 1])
    found = lattice.scatter(resonance * (1 + miss)).transmissions[0, 1]
    assert modes > 2 and found == pytest.approx(modes, abs=1e-6)


def hills(seed):
    rng = np.random.default_rng(seed)
    centres, heights = rng.uniform(-90, 90, (6, 2)), rng.uniform(-2e-3, 4e-3, 6)
    return lambda points: np.exp(-((points[..., None, :] - centres) ** 2).sum(axis=-1) / 30**2) @ heights


@pytest.mark.parametrize("seed", range(6))
def test_any_junction_is_unitary_and_obeys_onsager(seed):
    rng = np.random.default_rng(seed)
    count = 2 + seed % 4
    angles = 360 * (np.arange(count) + rng.uniform(-0.1, 0.1, count)) / count + rng.uniform(0, 360)
    arms = [(angle, rng.uniform(130, 160), rng.uniform(70, 110)) for angle in angles]
    field = rng.uniform(0.2, 1)
    there, back = (star(arms, 8, sign * field, hills(seed))[0].scatter(5e-3) for sign in (1, -1))
    assert there.matrix @ there.matrix.conj().T == pytest.approx(np.eye(len(there.matrix)), abs=1e-8)
    assert there.transmissions == pytest.approx(back.transmissions.T, abs=1e-8)
    assert count == 2 or abs(there.transmissions - back.transmissions).max() > 0.05


def test_a_junction_scatters_alike_however_it_lies_on_the_lattice():
    def turned(degrees):
        arms = [(degrees + angle, 120, 90) for angle in (0, 135, 225)]
        return star(arms, 3, 0.4)[0].scatter(4.2e-3).transmissions

    assert turned(np.degrees(np.arctan(1 / 2))) == pytest.approx(turned(0), abs=0.02)


@pytest.fixture(scope="module")
def cross():
    """West, east, north and south, with two edge channels."""
    lattice, corner = star([(degrees, 150, 220) for degrees in (180, 0, 90, 270)], 8, 2.2, hills(1))
    return lattice, corner, lattice.scatter(2.2 * cyclotron(2.2))


def test_electrons_turn_left_and_give_a_hall_plateau(cross):
    transmissions = cross[2].transmissions
    assert transmissions[0] == pytest.approx([0, 0, 2, 0], abs=1e-4)
    circuit = circuit_of(transmissions)
    assert [circuit.resistance(2, 3), circuit.resistance(0, 2), circuit.current] == pytest.approx(
        [1 / 2, 0, 2], abs=1e-4
    )


def test_the_flow_through_a_cross_section_is_the_transmission(cross):
    lattice, corner, scattering = cross
    flow = flow_from(lattice, scattering, 0)
    row = lattice.sites[:, 1] == round((130 - corner[1]) / 8)
    assert 8 * flow[row, 1].sum() == pytest.approx(2, abs=1e-4)


def test_a_wire_has_the_density_of_states_of_its_subbands():
    lattice = star([(0, 40, 100), (180, 40, 100)], 6)[0]
    energy = KINETIC * (3.6 * np.pi / 100) ** 2
    wavenumbers = np.pi / 100 * np.sqrt(3.6**2 - np.arange(1, 4) ** 2)
    density = density_of_states(lattice, lattice.scatter(energy), energy)
    per_length = 6 * density[lattice.sites[:, 0] == 8].sum()
    assert per_length == pytest.approx((1 / (2 * np.pi * KINETIC * wavenumbers)).sum(), rel=0.02)


def test_the_slopes_of_a_transmission_are_its_differences():
    lattice = star([(0, 120, 90), (110, 130, 80), (220, 120, 100)], 8, 0.5, hills(3))[0]
    slopes = transmission_slopes(lattice, lattice.scatter(5e-3), 5e-3, 2, 1)
    change = 1e-7 * np.random.default_rng(0).random(len(slopes))
    values = []
    for step in 1, -2:
        lattice.potential += step * change
        values.append(lattice.scatter(5e-3).transmissions[2, 1])
    assert slopes @ change == pytest.approx((values[0] - values[1]) / 2, rel=1e-4)


@pytest.mark.parametrize(("thermal", "centre"), [(3e-4, 1.4e-3), (2e-5, 1.1e-3), (1.5e-3, 2e-3)])
def test_a_temperature_averages_over_the_fermi_window(thermal, centre):
    def smeared(x):
        return through_saddle(centre + thermal * x) / (4 * np.cosh(x / 2) ** 2)

    found = thermal_mean(lambda energy: np.full((2, 2), through_saddle(energy)), thermal, centre)
    assert found[0, 1] == pytest.approx(integrate.quad(smeared, -30, 30, limit=200)[0], abs=3e-3)


def test_a_lead_that_draws_no_current_adds_resistances_and_one_that_is_cut_off_has_no_voltage():
    transmissions = np.zeros((4, 4))
    transmissions[0, 2] = transmissions[2, 0] = 2
    transmissions[1, 2] = transmissions[2, 1] = 3
    circuit = circuit_of(transmissions + np.eye(4))
    assert circuit.current == pytest.approx(6 / 5) and circuit.resistance(2, 1) == pytest.approx(1 / 3)
    assert np.isnan(circuit.resistance(2, 3))
