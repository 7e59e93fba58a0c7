"""Seeded devices of four families, each at an operating point. None has any symmetry."""

import dataclasses
from functools import cached_property

import numpy as np
import shapely
from random_dots import double_dot

import pesca_fem as pf

SECTION, CONTACT, DOTS, FEW = "section", "contact", "dots", "few"
MIRRORS = "x", "y", "floor"


@dataclasses.dataclass(frozen=True, eq=False)
class Setting:
    """A `device`, and the way from the terms of its first description to its own.

    `voltages` are on the gates "a" and "b", in those first terms. `names` holds what was renamed. A voltage V
    is now `sign` V + `shift`, and the contact "lead", if there is one, is at the `shift`.
    """

    device: pf.Device
    voltages: dict
    names: dict = dataclasses.field(default_factory=dict)
    sign: int = 1
    shift: float = 0.0

    def __getitem__(self, first_names):
        """The present name of a part, or a list of them."""
        if isinstance(first_names, str):
            return self.names.get(first_names, first_names)
        return [self[name] for name in first_names]

    def replace(self, **changes):
        return dataclasses.replace(self, **changes)

    @cached_property
    def model(self):
        return pf.Model(self.device)

    def volts(self, first):
        return self.sign * np.asarray(first) + self.shift

    def back(self, volts):
        return self.sign * (np.asarray(volts) - self.shift)

    def held(self, *swept):
        """The present voltages on all terminals but these."""
        gates = {self[gate]: float(self.volts(v)) for gate, v in self.voltages.items() if gate not in swept}
        return gates | {contact.name: self.shift for contact in self.device.contacts}

    def around(self, gate, steps):
        """An axis of a sweep, in steps (V) from the operating point."""
        return {self[gate]: self.volts(self.voltages[gate] + np.array(steps))}

    def carriers(self, left, right):
        return {self["left"]: left, self["right"]: right}


def _doped_stack(rng, depth):
    """Its layers, its surface, and the density (m⁻²) under that."""
    permittivity, barrier = rng.uniform(9, 14), {"band_offset": rng.uniform(0.3, 0.4), "mass": 0.1}
    density, potential = rng.uniform(1.2e15, 2.2e15), -rng.uniform(0, 0.7)
    cap, doped, spacer = depth * rng.dirichlet([6, 12, 9])
    to_surface = -potential * permittivity * 5.526e16 / depth
    dopants = (density + to_surface) * depth / (cap + doped / 2)
    layers = [
        pf.Layer("cap", cap, permittivity=permittivity, **barrier),
        pf.Layer("doped", doped, permittivity=permittivity, dopants=dopants, **barrier),
        pf.Layer("spacer", spacer, permittivity=permittivity, **barrier),
        pf.Layer("substrate", 3e4, permittivity=rng.uniform(10, 15), band_offset=0, mass=0.07),
    ]
    return layers, pf.Surface(potential, str(rng.choice(["frozen", "pinned"]))), density


def section(rng):
    """Two unlike gates, with a wire between them."""
    depth = rng.uniform(40, 110)
    layers, surface, density = _doped_stack(rng, depth)
    widths, gap = depth * rng.uniform(1.2, 2.2, 2), depth * rng.uniform(1.2, 2.5)
    spans = [(-gap / 2 - widths[0], -gap / 2), (gap / 2, gap / 2 + widths[1])]
    gates = [
        pf.Gate(name, x=span, offset=surface.potential - rng.uniform(0, 0.05), thickness=rng.choice([0, 20]))
        for name, span in zip("ab", spans, strict=True)
    ]
    gas = pf.Gas(below="spacer", mass=0.15, model=str(rng.choice(["pesca", "thomas-fermi"])))
    probes = {"under": np.mean(spans[0]), "centre": gap * rng.uniform(-0.1, 0.1)}
    device = pf.Device(layers=layers, gases=[gas], gates=gates, surface=surface, probes=probes)
    if rng.random() < 0.85:  # an open domain costs several times as much
        walls = pf.Domain(x=(-12 * depth, 11 * depth), mirrors=MIRRORS)
        device = device.edit({"layer.substrate.thickness": 10 * depth}).replace(domain=walls)
    threshold = -density * depth / (5.526e16 * layers[0].permittivity)
    return Setting(device, {"a": 0.3 * threshold, "b": 2 * threshold})


def contact(rng):
    """Two slanted arms, which may turn back along a lead, with a few modes between their tips."""
    depth = rng.uniform(40, 60)
    layers, surface, _ = _doped_stack(rng, depth)
    layers[-1] = dataclasses.replace(layers[-1], thickness=600)
    gates = []
    for name, side in ("a", 1), ("b", -1):
        tip = np.array([rng.uniform(-20, 20), side * rng.uniform(60, 85)])
        knee = tip + np.array([rng.uniform(-60, 60), side * rng.uniform(110, 150)])
        end = (-900, knee[1]) if rng.random() < 0.3 else (knee[0] + rng.uniform(-300, 300), side * 900)
        arm = shapely.LineString([tip, knee, end]).buffer(
            rng.uniform(35, 50), cap_style="flat", join_style="mitre"
        )
        gates.append(pf.Gate(name, polygons=arm, offset=surface.potential))
    device = pf.Device(
        layers=layers,
        gases=[pf.Gas(below="spacer", mass=rng.uniform(0.05, 0.09), model="thomas-fermi")],
        gates=gates,
        surface=surface,
        domain=pf.Domain(x=(-450, 420), y=(-380, 400), mirrors=MIRRORS),
        probes={"source": (-260, 0), "drain": (260, 0), "centre": (0, 0)},
    )
    rough = pf.Model(device.edit({"mesh.refine": 0.3}))
    closing = pf.pinch_off(rough, "a,b", between=["source", "drain"]).voltage
    return Setting(device, dict.fromkeys("ab", closing * rng.uniform(0.6, 0.95)))


def dots(rng):
    """Two plungers of irregular shapes, each of which draws in a few carriers."""
    depth = rng.uniform(30, 50)
    centres = depth * np.array([[-2.3, rng.uniform(-0.5, 0.5)], [2.3, rng.uniform(-0.5, 0.5)]])
    gates, outlines = [], []
    for gate, dot, centre in zip("ab", ["left", "right"], centres, strict=True):
        angles = 2 * np.pi * (np.arange(6) + rng.uniform(-0.3, 0.3, 6)) / 6
        radii = depth * rng.uniform(1.2, 1.6, 6)
        corners = centre + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        gates.append(pf.Gate(gate, polygons=shapely.Polygon(corners)))
        outlines.append(pf.Dot(dot, polygons=shapely.Point(centre).buffer(1.8 * depth, quad_segs=3)))
    device = pf.Device(
        layers=[
            pf.Layer("spacer", depth, permittivity=rng.uniform(9, 16)),
            pf.Layer("substrate", 6 * depth, permittivity=rng.uniform(11, 16)),
        ],
        gases=[pf.Gas(below="spacer", mass=rng.uniform(0.1, 0.3), model="thomas-fermi")],
        gates=gates,
        dots=outlines,
        surface=pf.Surface(-0.1, "pinned"),
        domain=pf.Domain(x=(-6 * depth, 6.3 * depth), y=(-4 * depth, 4.2 * depth), vacuum=0, mirrors=MIRRORS),
        probes={"under": tuple(centres[0]), "centre": tuple(centres[1])},
    )
    return Setting(device, dict(zip("ab", rng.uniform(0.2, 0.25, 2), strict=True)))


def few(rng):
    """A double dot for a few electrons, under a pinned surface. Its barrier is the gate "c"."""
    while True:
        device, voltages = double_dot(int(rng.integers(1000)), refine=0.6)
        if device.surface and device.gases[0].carrier == "electron":
            return Setting(device, voltages)


FAMILIES = {SECTION: section, CONTACT: contact, DOTS: dots, FEW: few}
