"""Lattices for potentials that are given as functions."""

import numpy as np
import shapely
from scipy import constants

from pesca_fem.quantum.scattering.lattice import PotentialGrid, ScatteringLattice
from pesca_fem.quantum.scattering.leads import LeadProfile, nearest_period

MASS = 0.067
KINETIC = constants.hbar**2 / (2 * MASS * constants.m_e * constants.e) * 1e18  # eV nm²


def cyclotron(field):
    return constants.hbar * abs(field) / (MASS * constants.m_e)


def unit(degrees):
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def flat(points):
    return np.zeros(points.shape[:-1])


def star(arms, spacing, field=0.0, potential=flat, tail=0):
    """Arms with hard walls, each (degrees, length, width), that meet at the origin and run on as leads.

    Returns the lattice for electrons, and the position in nm of its site (0, 0).
    """
    periods = [nearest_period(unit(degrees)) for degrees, _, _ in arms]
    outwards = [period / np.hypot(*period) for period in periods]

    def outline(beyond):
        lines = [
            shapely.LineString([(0, 0), (arm[1] + beyond) * each])
            for arm, each in zip(arms, outwards, strict=True)
        ]
        strips = [line.buffer(arm[2] / 2, cap_style="flat") for line, arm in zip(lines, arms, strict=True)]
        return shapely.union_all([*strips, shapely.Point(0, 0).buffer(min(arm[2] for arm in arms) / 2.001)])

    low, high = np.reshape(outline(3 * spacing).bounds, (2, 2)) + spacing * np.array([[-1.37], [2]])
    points = np.moveaxis(np.mgrid[low[0] : high[0] : spacing, low[1] : high[1] : spacing], 0, -1)
    walls = outline(4 * spacing)
    inside = shapely.contains_xy(walls, points[..., 0], points[..., 1])
    clearance = shapely.distance(walls.boundary, shapely.points(points)) * np.where(inside, 1, -1) / spacing
    is_region = shapely.contains_xy(outline(0), points[..., 0], points[..., 1])

    leads = []
    for (_, length, width), period, outward in zip(arms, periods, outwards, strict=True):
        offsets = np.linspace(-width / 2, width / 2, 201)
        profile = potential(length * outward + np.outer(offsets, [-outward[1], outward[0]]))
        leads.append(LeadProfile((length * outward - low) / spacing, period, offsets / spacing, profile))
    grid = PotentialGrid(np.where(is_region, potential(points), np.inf), clearance, spacing)
    return ScatteringLattice(grid, leads, MASS, -field, tail), low


def by_recursion(potential, spacing):
    """The transmission along the first axis with no field, by Green's functions of a five-point lattice."""
    hop, width = KINETIC / spacing**2, potential.shape[1]
    across = hop * (4 * np.eye(width) - np.eye(width, k=1) - np.eye(width, k=-1))

    def lead(column):
        levels, modes = np.linalg.eigh(across + np.diag(column))
        factors = np.exp(1j * np.arccos(levels / (2 * hop) + 0j))
        return -hop * modes * np.where(abs(factors) > 1 + 1e-9, 1 / factors, factors) @ modes.T

    left, right = lead(potential[0]), lead(potential[-1])
    self_energy, corner = left, np.eye(width) / hop
    for number, column in enumerate(potential, start=1):
        green = np.linalg.inv(-across - np.diag(column) - self_energy - right * (number == len(potential)))
        self_energy, corner = hop**2 * green, hop * green @ corner
    return 4 * np.trace(right.imag @ corner @ left.imag @ corner.conj().T).real
