"""Random double and triple dots that are tuned from all gates at zero, and then checked by other studies."""

import warnings
from itertools import pairwise

import numpy as np
import shapely
from random_dots import MATERIALS
from shapely import affinity

import pesca_fem as pf
from pesca_fem.studies.few.meshes import model_for_waves

# At zero the first has no gas, the second is flat at the Fermi level, and the third is full.
STYLES = "pinned", "screened", "doped"


def bare_array(seed, refine=1.0):
    """A device, and a coupling (eV) to wish for. Every length goes as the depth."""
    rng = np.random.default_rng([25, seed])
    carrier, mass, permittivity, depths = MATERIALS[seed % len(MATERIALS)]
    sign = 1 if carrier == "electron" else -1
    style = STYLES[seed % len(STYLES)]
    count = 3 if seed % 5 in (1, 3) else 2
    depth = round(rng.uniform(*depths), 1)
    angle = rng.uniform(0, 180)
    middles = np.cumsum(rng.uniform(2.1, 2.6, count))
    middles -= middles.mean()
    borders = [middles[0] - 1.9, *(middles[1:] + middles[:-1]) / 2, middles[-1] + 1.9]

    def placed(shape):
        return affinity.rotate(affinity.scale(shape, depth, depth, origin=(0, 0)), angle, origin=(0, 0))

    gates = []
    for number, middle in enumerate(middles, start=1):
        width, front, back = rng.uniform(0.55, 0.72), *rng.uniform(0.6, 0.85, 2)
        gates.append(
            pf.Gate(f"P{number}", polygons=placed(shapely.box(middle - width, -front, middle + width, back)))
        )
    for number, border in enumerate(borders[1:-1], start=1):
        barrier = shapely.box(border - 0.2, -1.1, border + 0.2, rng.uniform(0.8, 1.2))
        gates.append(pf.Gate(f"B{number}", polygons=placed(barrier)))
    if style != "pinned":
        hole = shapely.box(middles[0] - 1.1, -1.4, middles[-1] + 1.1, 1.4)
        gates.append(pf.Gate("S", polygons=placed(hole.buffer(1.5, join_style="mitre") - hole)))

    reach = (count + 5) * depth
    donors = sign * rng.uniform(1e15, 2e15) if style == "doped" else 0
    device = pf.Device(
        layers=[
            pf.Layer("oxide", round(0.15 * depth, 1), permittivity=rng.uniform(4, 20)),
            pf.Layer("doped", round(0.35 * depth, 1), permittivity=permittivity, dopants=donors),
            pf.Layer("barrier", round(0.5 * depth, 1), permittivity=permittivity * rng.uniform(0.9, 1)),
            pf.Layer("substrate", 15 * depth, permittivity=permittivity),
        ],
        gases=[pf.Gas(below="barrier", model="thomas-fermi", mass=mass, carrier=carrier)],
        gates=gates,
        dots=[
            pf.Dot(name, polygons=placed(shapely.box(left, -1.9, right, 1.9)))
            for name, (left, right) in zip("abc", pairwise(borders), strict=False)
        ],
        surface=pf.Surface(-sign * rng.uniform(0.04, 0.1), "pinned") if style == "pinned" else None,
        domain=pf.Domain(x=(-reach, reach), y=(-reach, reach), mirrors=["x", "y", "floor"]),
        mesh=pf.Meshing(refine=refine),
    )
    return device, float(np.exp(rng.uniform(np.log(5e-6), np.log(6e-5))))


def trial(seed, refine=1.0):
    """ "tuned", "wrong", or the message of a refusal."""
    device, coupling = bare_array(seed, refine)
    names = [dot.name for dot in device.dots]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.PescaWarning)
        model = model_for_waves(device)
        try:
            tuning = pf.tune(model, {"carriers:*": 1, "coupling:a,b": coupling}, quantum=True)
        except pf.SolveError as error:
            return str(error)
        others = dict.fromkeys(names[2:], 1)
        fresh = pf.coupling(model, "a,b", tuning.voltages, carriers=others)
        is_right = abs(fresh.tunnel_coupling / coupling - 1) < 0.02
        return "tuned" if is_right and holds_one_each(model, names, tuning.voltages) else "wrong"


def holds_one_each(model, names, voltages):
    """By Hubbard's model, which shares only orbitals with the tuning: no other numbers have less energy."""
    hubbard = pf.coupling(model, names, voltages)
    levels = np.array([*hubbard.levels.values()])
    repulsion = hubbard.interactions.values
    states = np.array([*np.ndindex(*[3] * len(names))])
    pairs = np.einsum("si,ij,sj->s", states, repulsion, states) - states @ repulsion.diagonal()
    return (states[(states @ levels + pairs / 2).argmin()] == 1).all()
