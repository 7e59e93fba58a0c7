"""Two independent solutions for a tip: rings of charge over a wafer, and a sphere that is meshed."""

from functools import cache
from itertools import pairwise
from unittest import mock

import numpy as np
import shapely
from builders import case
from scipy import constants, special

import pesca_fem as pf
from pesca_fem.meshing.automatic import strips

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


def contact_with_far_walls(reach=1500):
    """The walls mirror a meshed sphere, and not a tip. At 500 nm that adds a tenth to its far effect."""
    return case("field-contact").replace(
        gates=[pf.Gate("split", x=(-60, 60), y=[(-reach, -120), (120, reach)], offset=-0.7)],
        surface=pf.Surface(-0.7, "frozen"),
        domain=pf.Domain(x=(-reach, reach), y=(-reach, reach), mirrors=("x", "y", "floor")),
        probes={"source": (-350, 0), "drain": (750, 0)},
    )


@cache
def excess_of_meshed_sphere(height, depth, permittivity):
    """The factor by which it draws more into a bare gas than boundary elements say, 100 nm from its axis."""
    tip = pf.Tip(height=height, voltage=1, x=0, y=0)
    wafer = pf.Device(
        layers=[
            pf.Layer("spacer", depth, permittivity=permittivity),
            pf.Layer("below", 100, permittivity=12),
        ],
        gases=[pf.Gas(below="spacer")],
        gates=[pf.Gate("back", below="below")],
        domain=pf.Domain(x=(-1500, 1500), y=(-1500, 1500), mirrors=("x", "y", "floor")),
        probes={"aside": (100, 0)},
    )
    meshed = pf.Model(with_meshed_sphere(wafer, tip)).solve({"tip*": 1}).density(100, 0)
    return meshed / density_under(tip, depth, permittivity, np.array([100.0]))[0]


def against_meshed_sphere(x, y, split=-0.66):
    """The transmission with no tip, with a tip, with a meshed sphere, and with that at its true strength.

    Under a meshed sphere the gates hold their rims, which closes the contact early. So they do under the tip.
    """
    ends = ["source", "drain"]
    device = contact_with_far_walls()
    tip = pf.Tip(height=30, voltage=-5, offset=-0.7, x=x, y=y)
    with mock.patch.object(strips, "has_loose_rims", lambda device: False):
        plain = pf.Model(device)
        ours = [pf.conductance(plain, ends, {"split": split}, tip=each) for each in (None, tip)]
    meshed = pf.Model(with_meshed_sphere(device, tip))
    voltages = tip.voltage, tip.voltage / excess_of_meshed_sphere(tip.height, 60, 12.1)
    theirs = [pf.conductance(meshed, ends, {"split": split, "tip*": each}) for each in voltages]
    return [each.transmission for each in ours + theirs]
