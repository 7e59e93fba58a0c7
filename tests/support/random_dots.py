"""Random double dots for a few carriers: any angle and material, unequal gates, and no mirror."""

import warnings

import numpy as np
import shapely
from shapely import affinity

import pesca_fem as pf
from pesca_fem.constants import KINETIC
from pesca_fem.studies.few.meshes import model_for_waves

# The carrier, its mass, the permittivity, and the range of depths in nm.
MATERIALS = [
    ("electron", 0.067, 12.9, (45, 80)),
    ("electron", 0.19, 11.9, (25, 40)),
    ("hole", 0.09, 16.0, (35, 60)),
    ("electron", [0.12, 0.2], 12.0, (25, 40)),
]


def double_dot(seed, refine=1.0):
    """The device and its voltages. Every length goes as the depth, which is three oscillator lengths."""
    rng = np.random.default_rng(seed)
    carrier, mass, permittivity, depths = MATERIALS[seed % len(MATERIALS)]
    sign = 1 if carrier == "electron" else -1
    depth = round(rng.uniform(*depths), 1)
    half = rng.uniform(1.05, 1.3)
    angle = rng.uniform(0, 180)

    def placed(shape):
        return affinity.rotate(affinity.scale(shape, depth, depth, origin=(0, 0)), angle, origin=(0, 0))

    def plunger(side):
        width, length = rng.uniform(0.55, 0.72), rng.uniform(0.6, 0.85)
        return placed(shapely.box(side * half - width, -length, side * half + width, length))

    gates = [
        pf.Gate("a", polygons=plunger(-1)),
        pf.Gate("b", polygons=plunger(1)),
        pf.Gate("c", polygons=placed(shapely.box(-0.2, -1.1, 0.2, rng.uniform(0.8, 1.3)))),
    ]
    dots = [
        pf.Dot("left", polygons=placed(shapely.box(-3.2, -2, 0, 2))),
        pf.Dot("right", polygons=placed(shapely.box(0, -2, 3.2, 2))),
    ]
    plungers = 2 * KINETIC / (np.mean(mass) * 0.015 * 0.27 * depth**2) * rng.uniform(0.9, 1.5)
    voltages = {
        "a": plungers,
        "b": plungers * rng.uniform(0.97, 1.03),
        "c": plungers * rng.uniform(-0.6, 0.8),
    }
    background = -plungers  # keeps all the gas empty
    if seed % 3:
        surface = pf.Surface(potential=sign * background, state="pinned")
    else:
        surface = None
        hole = shapely.box(-half - 1.1, -1.6, half + 1.1, 1.6)
        gates.append(pf.Gate("s", polygons=shapely.box(*[-6 * depth] * 2, *[6 * depth] * 2) - placed(hole)))
        voltages = {name: 0.7 * value for name, value in voltages.items()} | {"s": 0.0}
    device = pf.Device(
        layers=[
            pf.Layer("oxide", round(0.15 * depth, 1), permittivity=rng.uniform(4, 20)),
            pf.Layer("barrier", round(0.85 * depth, 1), permittivity=permittivity * rng.uniform(0.9, 1)),
            pf.Layer("substrate", 20 * depth, permittivity=permittivity),
        ],
        gases=[pf.Gas(below="barrier", model="thomas-fermi", mass=mass, carrier=carrier)],
        gates=gates,
        dots=dots,
        surface=surface,
        domain=pf.Domain(x=(-6 * depth, 6 * depth), y=(-6 * depth, 6 * depth), mirrors=["x", "y"]),
        mesh=pf.Meshing(refine=refine),
    )
    return device, {name: sign * (background + value) for name, value in voltages.items()}


def measured(seed, refine=1.0):
    """The values and the stated errors, by their names."""
    device, voltages = double_dot(seed, refine)
    model = model_for_waves(device)
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", ".*(below what the method resolves|mixed with an excited state|not apart)"
        )
        pair = pf.spectrum(model, "left,right", 2, voltages, count=2)
        orbitals = pf.coupling(model, "left,right", voltages)
    found = {name: (getattr(pair, name), pair.errors[name]) for name in ("exchange", "charging_energy")}
    found |= {
        name: (getattr(orbitals, name), orbitals.errors[name]) for name in ("tunnel_coupling", "detuning")
    }
    return found | {"energy": (pair.energies[0], pair.errors["energies"][0])}


def trial(seed, finer=1.8):
    """For each name: the value, its stated error, and the value of a finer mesh and lattice."""
    fine = measured(seed, finer)
    return {name: (*own, fine[name][0]) for name, own in measured(seed).items()}
