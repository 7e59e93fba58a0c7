"""Two independent solutions for a tip: rings of charge over a wafer, and a sphere that is meshed."""

from itertools import pairwise

import numpy as np
import shapely
from scipy import constants, special

import pesca_fem as pf

COULOMB = constants.e / (4 * np.pi * constants.epsilon_0) * 1e9  # V nm


def density_under(tip, depth, permittivity, radii, rings=600):
    """The density (m⁻²) that a tip draws into a metallic gas under a uniform layer, by boundary elements."""
    slope = np.sin(np.radians(tip.angle))
    side, length = np.pi / 2 - np.arcsin(slope), tip.length * (tip.angle > 0)
    parts = [
        np.linspace(0, side, rings // 3),
        np.full(rings // 3, side),
        np.linspace(side, np.pi, rings // 3),
    ]
    rises = [np.zeros(rings // 3), length * np.linspace(0, 1, rings // 3) ** 2, np.full(rings // 3, length)]
    angle, rise = np.unique(np.round([np.concatenate(parts), np.concatenate(rises)], 9), axis=1)
    size = tip.radius + slope * rise
    edges = np.array([size * np.sin(angle), tip.height + tip.radius + rise - size * np.cos(angle)])
    (r, z), widths = (edges[:, 1:] + edges[:, :-1]) / 2, np.hypot(*np.diff(edges))

    def of_rings(heights, shift=0):
        far = (r[:, None] + r) ** 2 + (z[:, None] - heights) ** 2
        near = (r[:, None] - r) ** 2 + (z[:, None] - heights) ** 2 + shift
        return COULOMB * 2 / np.pi * special.ellipkm1(near / far) / np.sqrt(far)

    # The layer and the gas mirror each ring again and again.
    beta, orders = (permittivity - 1) / (permittivity + 1), np.arange(80)
    strengths = np.append(-beta, -(1 - beta**2) * (-beta) ** orders[:-1])
    green = of_rings(z, np.diag(widths / (2 * np.pi)) ** 2)
    green += sum(each * of_rings(-z - 2 * depth * n) for n, each in enumerate(strengths))
    charges = np.linalg.solve(green, np.full(len(r), tip.voltage))

    turns = np.linspace(0, np.pi, 33)[:-1] + np.pi / 64
    apart = (radii[:, None, None] - r[:, None] * np.cos(turns)) ** 2 + (r[:, None] * np.sin(turns)) ** 2
    density = 0
    for n in orders:
        height = (z + (2 * n + 1) * depth)[:, None]
        kernel = (height / (2 * np.pi) / (apart + height**2) ** 1.5).mean(axis=-1)
        density = density + (1 + beta) * (-beta) ** n * kernel @ charges
    return 1e18 * density


def with_meshed_sphere(device, tip, slabs=16):
    """The device with the gates tip0, tip1, …: a pile of discs, each with the volume of its slice."""
    heights = tip.radius * (1 - np.cos(np.linspace(0, np.pi, slabs + 1)))
    gates = list(device.gates)
    for number, (bottom, top) in enumerate(pairwise(heights)):
        mean_square = tip.radius**2 - ((top - tip.radius) ** 3 - (bottom - tip.radius) ** 3) / (
            3 * (top - bottom)
        )
        radius = np.sqrt(mean_square * np.pi / (8 * np.sin(np.pi / 8)))
        disc = shapely.Point(tip.x, tip.y).buffer(round(radius, 3), quad_segs=4)
        z, thickness = tip.height + bottom + 0.1, top - bottom - 0.2
        gates.append(pf.Gate(f"tip{number}", polygons=disc, z=z, thickness=thickness, offset=tip.offset))
    return device.replace(gates=gates)
