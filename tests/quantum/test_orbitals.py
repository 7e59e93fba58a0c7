"""Bound states in the plane, against closed forms."""

import numpy as np
import pytest
import shapely
from scipy import constants, special

from pesca_fem.quantum.orbitals import bound_states, lift_by_walls
from pesca_fem.quantum.wells import Survey

MASS, QUANTUM = 0.067, 3e-3  # eV
KINETIC = constants.hbar**2 / (2 * MASS * constants.m_e * constants.e) * 1e18  # eV nm²
SLANTED = shapely.Polygon([(-400, -300), (350, -420), (500, 380), (-280, 450)])


def parabola(points):
    return QUANTUM**2 / (4 * KINETIC) * ((points - [20, -35]) ** 2).sum(axis=1)


def test_a_parabolic_well_has_n_plus_one_levels_at_each_quantum():
    states = bound_states(parabola, SLANTED, MASS, 10)
    assert states.energies / QUANTUM == pytest.approx([1, 2, 2, 3, 3, 3, 4, 4, 4, 4], rel=2e-3)
    area = np.diff(states.x)[0] * np.diff(states.y)[0]
    assert (states.waves**2).sum(axis=(1, 2)) * area == pytest.approx(1)


def test_in_a_field_the_levels_are_those_of_fock_and_darwin():
    cyclotron = constants.hbar * 2 / (MASS * constants.m_e)
    root = np.hypot(QUANTUM, cyclotron / 2)
    levels = sorted((2 * n + abs(m) + 1) * root + m * cyclotron / 2 for n in range(3) for m in range(-8, 8))
    assert bound_states(parabola, SLANTED, MASS, 6, field=2).energies == pytest.approx(levels[:6], rel=3e-3)


def test_a_round_box_has_the_zeros_of_bessels_functions():
    disc = shapely.Point(3, 7).buffer(50, quad_segs=64)
    zeros = np.array([special.jn_zeros(order, 1)[0] for order in (0, 1, 1, 2, 2)])
    states = bound_states(lambda points: np.zeros(len(points)), disc, MASS, 5)
    assert states.energies == pytest.approx(KINETIC * (zeros / 50) ** 2, rel=1e-3)


def test_a_vast_outline_does_not_change_a_bound_state():
    """The survey is graded towards the well, as a mesh is."""
    radii, angles = np.geomspace(1, 3e4, 150)[:, None], np.linspace(0, 2 * np.pi, 40, endpoint=False)
    points = np.column_stack([(radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()])
    areas = np.repeat(radii**2 * np.log(radii[1] / radii[0]) * angles[1], len(angles))

    def well(points):
        return np.minimum(parabola(points), 20 * QUANTUM)

    survey = Survey(points + np.array([20, -35]), areas, well(points + np.array([20, -35])))
    states = bound_states(well, shapely.box(-3e4, -3e4, 3e4, 3e4), MASS, 3, survey=survey)
    assert states.energies / QUANTUM == pytest.approx([1, 2, 2], rel=2e-3)


def test_the_lift_by_a_near_wall_is_estimated():
    states = bound_states(parabola, shapely.box(-200, -250, 65, 200), MASS, 1)
    (lift,) = lift_by_walls(states, parabola, MASS, lambda points: np.ones(len(points), dtype=bool))
    assert 0.005 < states.energies[0] / QUANTUM - 1 == pytest.approx(lift / QUANTUM, rel=0.4)
