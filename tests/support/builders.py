"""Small devices for the tests."""

import dataclasses
from pathlib import Path

import numpy as np

import pesca_fem as pf
from pesca_fem.device.parts.gas import carrier_sign

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"


def case(name):
    return pf.load(CASES / f"{name}.toml")


def strip(half_width=50, depth=100, state="pinned", dopants=4e15, permittivity=12.9, **changes):
    """One thin gate on a uniform dielectric, for which the closed forms hold."""
    reach = half_width + 12 * depth
    return pf.Device(
        layers=[
            pf.Layer("spacer", depth, permittivity=permittivity, dopants=dopants),
            pf.Layer("substrate", 3 * depth, permittivity=permittivity),
        ],
        gases=[pf.Gas(below="spacer")],
        gates=[pf.Gate("strip", x=(-half_width, half_width))],
        surface=pf.Surface(0, state),
        domain=pf.Domain(x=(-reach, reach), vacuum=0),
        probes={"centre": 0},
    ).replace(**changes)


def plates(depth=100, permittivity=12.9, dopants=0.0, **gas):
    """A gate over the whole surface."""
    return pf.Device(
        layers=[
            pf.Layer("spacer", depth, permittivity=permittivity, dopants=dopants),
            pf.Layer("substrate", 200, permittivity=permittivity),
        ],
        gases=[pf.Gas(below="spacer", **gas)],
        gates=[pf.Gate("top", z=0)],
        domain=pf.Domain(x=(-200, 200), vacuum=0),
        probes={"centre": 0},
    )


def extruded(device, length=60):
    """The 3D device that is this section at every y."""
    probes = {name: pf.Probe(probe.x, 0, gas=probe.gas) for name, probe in device.probes.items()}
    (left, right), (_, top) = device.geometry.bounds
    return device.replace(domain=pf.Domain(x=(left, right), y=(-length, length), vacuum=top), probes=probes)


def coarse(device, refine=0.4):
    return device.edit({"mesh.refine": refine})


def total_charge(solution):
    """The sum of all charges, and the sum of their sizes."""
    gases = [-carrier_sign(gas) * solution.sheet(gas.name).carriers for gas in solution.device.gases]
    charges = [*solution.gate_charges.values(), solution.surface_charge, solution.fixed_charge, *gases]
    return sum(charges), sum(map(abs, charges))


def small_dots(count=2, carrier="electron", refine=0.5, **gas):
    """A row of unlike dots that accumulate under their plungers."""
    sign, gas = 1 if carrier == "electron" else -1, {"model": "thomas-fermi", "mass": 0.2} | gas
    places = 180 * np.arange(count)
    return pf.Device(
        layers=[pf.Layer("spacer", 40, permittivity=13), pf.Layer("substrate", 200, permittivity=13)],
        gases=[pf.Gas(below="spacer", carrier=carrier, **gas)],
        gates=[
            pf.Gate(f"P{n + 1}", x=(x - 50, x + 50), y=(-50, 55 + 5 * (n % 3))) for n, x in enumerate(places)
        ],
        dots=[pf.Dot(f"d{n + 1}", x=(x - 90, x + 90), y=(-100, 110)) for n, x in enumerate(places)],
        surface=pf.Surface(-0.1 * sign, "pinned"),
        domain=pf.Domain(x=(-180, places[-1] + 190), y=(-180, 190), vacuum=0, mirrors=("x", "y", "floor")),
        probes={"first": (0, 0), "aside": (40, -130)},
        mesh=pf.Meshing(refine=refine),
    )


def two_wells(refine=0.6, carrier="electron", mass=0.067):
    """A small double dot with unequal plungers L and R and a barrier B, 50 nm under a pinned surface.

    Its voltages count from 0.1 V against the carriers, which keeps all other gas empty.
    """
    sign = 1 if carrier == "electron" else -1
    return pf.Device(
        layers=[pf.Layer("spacer", 50, permittivity=12.9), pf.Layer("substrate", 600, permittivity=12.9)],
        gases=[pf.Gas(below="spacer", model="thomas-fermi", mass=mass, carrier=carrier)],
        gates=[
            pf.Gate("L", x=(-92, -24), y=(-36, 36)),
            pf.Gate("B", x=(-12, 12), y=(-50, 50)),
            pf.Gate("R", x=(24, 88), y=(-38, 38)),
        ],
        dots=[pf.Dot("left", x=(-150, 0), y=(-95, 95)), pf.Dot("right", x=(0, 150), y=(-95, 95))],
        surface=pf.Surface(-0.1 * sign, "pinned"),
        domain=pf.Domain(x=(-320, 320), y=(-260, 260), vacuum=0, mirrors=["x", "y", "floor"]),
        mesh=pf.Meshing(refine=refine),
    )


def capped_wells(refine=0.6, **keys):
    """The same double dot with an interface 10 nm below its surface, on which traps can lie."""
    device = two_wells(refine, **keys)
    layers = [
        pf.Layer("cap", 10, permittivity=12.9),
        pf.Layer("spacer", 40, permittivity=12.9),
        device.layers[1],
    ]
    return dataclasses.replace(device, layers=layers)


def sensed_wells(refine=0.5):
    """The same double dot, with a larger dot beside it under the gate S."""
    device = two_wells(refine)
    return dataclasses.replace(
        device,
        gates=[*device.gates, pf.Gate("S", x=(-130, 10), y=(140, 240))],
        dots=[*device.dots, pf.Dot("sensor", x=(-210, 90), y=(97, 300))],
        domain=dataclasses.replace(device.domain, y=(-240, 380)),
    )
