"""Seeded devices with every kind of awkward part."""

import numpy as np
import shapely
from builders import total_charge

import pesca_fem as pf

GASES = [
    {},
    {"model": "thomas-fermi", "mass": 0.2},
    {"model": "landau", "mass": 0.067, "field": 2},
    {"model": "graphene"},
]


def random_device(rng, dimension):
    def pick(*options):
        return options[rng.integers(len(options))]

    def size(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    layers = [
        pf.Layer(f"l{k}", pick(size(0.002, 1), size(5, 60)), permittivity=size(2, 25))
        for k in range(rng.integers(3))
    ]
    layers += [pf.Layer("doped", size(30, 80), permittivity=12, dopants=pick(0, 4e15, -4e15))]
    layers += [pf.Layer("substrate", size(20, 500), permittivity=13)]
    gates, left = [], rng.uniform(-300, -100)
    for number in range(rng.integers(1, 4)):
        right, height = left + pick(size(0.01, 2), size(20, 150)), size(1, 60)
        inset = rng.uniform(0, 0.5) * (right - left)
        keys = {"x": (left, right), "thickness": pick(0, height)}
        if rng.random() < 0.5:
            low, high = (
                (0, height) if dimension == 2 else (rng.uniform(-200, 0), pick(size(0.05, 1), 100, 300))
            )
            keys = {
                "polygons": shapely.MultiPoint(
                    [(left, low), (right, low), (right - inset, high), (left + inset, high)]
                ).convex_hull
            }
            keys |= {"thickness": pick(0, height)} if dimension == 3 else {}
        oxide = pick(None, None, pf.Oxide(size(0.01, 8), permittivity=9))
        gates.append(pf.Gate(f"g{number}", oxide=oxide, offset=rng.uniform(-0.5, 0.5), **keys))
        left = right + pick(size(0.002, 0.5), size(5, 80))
    across = {"y": (-150, 150)} if dimension == 3 else {}
    return pf.Device(
        layers=layers,
        gases=[
            pf.Gas(
                below="doped",
                carrier=pick("electron", "hole"),
                x=pick(None, None, (-250, 180)),
                **pick(*GASES),
            )
        ],
        gates=gates,
        etches=pick([], [], [pf.Etch("e", x=(left, left + size(0.01, 80)), depth=size(0.5, 150))]),
        regions=pick(
            [], [pf.Region("r", x=(-90, size(1, 99)), z=-25, thickness=size(0.01, 40), permittivity=5)]
        ),
        surface=pick(None, pf.Surface(-0.2, "frozen"), pf.Surface(0.1, "pinned")),
        domain=pf.Domain(x=(-400, 500), **across),
        mesh=pf.Meshing(refine=0.7 if dimension == 2 else 0.3, order=pick(1, 2, 2, 2)),
    )


def check(seed, dimension):
    rng = np.random.default_rng(seed)
    try:
        device = random_device(rng, dimension)
        model = pf.Model(device)
    except pf.InputError as refusal:
        assert any(
            cause in str(refusal) for cause in ("touch", "wholly in", "outside the domain", "above the limit")
        )
        return
    solution = model.solve({gate.name: rng.uniform(-1, 1) for gate in device.gates})
    net, gross = total_charge(solution)
    assert abs(net) <= 1e-5 * gross + (1e3 if dimension == 2 else 1e-3)
    assert solution.residual < 1e-6
    assert device.gases[0].model == "graphene" or (solution.sheet().density >= 0).all()
