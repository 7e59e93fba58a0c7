"""The devices that the benchmarks solve."""

import json
from pathlib import Path

import shapely

import pesca_fem as pf

CASES = Path(__file__).parents[1] / "tests" / "cases"
LEVELS = ("levels-round", "levels-coated", "levels-blanket")
TEN_DOTS = ["--set=P*=0.55", "--set=L?,R?=0.5", "--set=B*=-0.8", "--set=S*,G*,M?=-0.15"]


def filled(case: str) -> list[str]:
    """The flags that fill the dots of a multi-level case."""
    rows = json.loads((CASES / "expected-levels.json").read_text("utf-8"))
    return next(row["run"] for row in rows if row["case"] == case).split()[1:]


def many_gates() -> tuple[pf.Device, dict[str, float]]:
    """A row of dots under 25 gates that fan out to the walls of a 2 µm square, with no symmetry to use."""
    gates, voltages = [], {}
    for number in range(25):
        side, x = (-1) ** number, 45 * (number - 12)
        finger = shapely.LineString([(x, side * 110), (x, side * 330), (1.7 * x, side * 1100)])
        gates.append(pf.Gate(f"g{number}", polygons=finger.buffer(20, quad_segs=3), offset=-0.813))
        voltages[f"g{number}"] = -0.9 if number % 4 < 2 else -0.5
    stack = pf.load(CASES / "qpc-frozen.toml")
    return stack.replace(gates=gates, name="25 gates"), voltages


def scanned_contact() -> pf.Device:
    """A point contact under a frozen surface, with room for a tip to scan beside it."""
    return pf.load(CASES / "field-contact.toml").replace(
        gates=[pf.Gate("split", x=(-60, 60), y=[(-500, -120), (120, 500)], offset=-0.7)],
        surface=pf.Surface(-0.7, "frozen"),
        domain=pf.Domain(x=(-500, 900), y=(-500, 500), mirrors=("x", "y", "floor")),
        probes={"source": (-350, 0), "drain": (750, 0)},
        name="A point contact to scan",
    )


def row_of_gates(count: int) -> pf.Device:
    """A section with plungers and barriers in turn, not quite evenly spaced, and a probe under each."""
    centres = [140 * number + 7 * (number % 3) for number in range(count)]
    return pf.Device(
        layers=[
            pf.Layer("barrier", 60, permittivity=12, dopants="3e11 cm^-2"),
            pf.Layer("substrate", "0.5 mm", permittivity=12.9),
        ],
        gases=[pf.Gas(below="barrier", mass=0.067)],
        gates=[pf.Gate(f"{'PB'[n % 2]}{n}", x=(x - 45, x + 45), thickness=20) for n, x in enumerate(centres)],
        probes={f"p{number}": x for number, x in enumerate(centres)},
    )


def superlattice(periods: int) -> pf.Device:
    """A doped well over a buffer of that many periods."""
    layers = [
        pf.Layer("cap", 10, material="GaAs"),
        pf.Layer("doped", 40, material="AlGaAs", dopants="1.5e12 cm^-2"),
        pf.Layer("spacer", 20, material="AlGaAs"),
        pf.Layer("well", 20, material="GaAs"),
    ]
    for number in range(periods):
        layers += [
            pf.Layer(f"wall{number}", 7, material="AlGaAs"),
            pf.Layer(f"gap{number}", 3, material="GaAs"),
        ]
    return pf.Device(
        layers=[*layers, pf.Layer("substrate", 500, material="GaAs")],
        gases=[pf.Gas(below="spacer", mass=0.067)],
        gates=[pf.Gate("top", x=(-100, 100), offset=-0.7)],
        surface=pf.Surface(-0.7, "pinned"),
    )


def doped_well() -> pf.Device:
    """The layers of `peer_aestimo.py`, under a wide gate."""
    layers = [
        pf.Layer("doped", 40, material="AlGaAs", dopants="5.5e17 cm^-3"),
        pf.Layer("spacer", 40, material="AlGaAs"),
        pf.Layer("well", 20, material="GaAs"),
        pf.Layer("barrier", 60, material="AlGaAs"),
    ]
    gas = pf.Gas(below="spacer", model="well", mass=0.067, temperature=77)
    return pf.Device(layers=layers, gases=[gas], gates=[pf.Gate("top", z=0, offset=-0.5)])


def dot_row(count: int) -> pf.Device:
    """Dots in a row, under the plungers P0, P1, … of an undoped stack. The barrier gates are all "B"."""
    centres = [150 * number for number in range(count)]
    plungers = [pf.Gate(f"P{n}", x=[x - 45, x + 45], y=[-50, 50]) for n, x in enumerate(centres)]
    barriers = pf.Gate("B", x=[[x - 90, x - 60] for x in (*centres, centres[-1] + 150)], y=[-150, 150])
    return pf.Device(
        layers=[pf.Layer("spacer", 40, material="SiGe"), pf.Layer("buffer", 600, material="SiGe")],
        gases=[pf.Gas(below="spacer", model="thomas-fermi", mass=0.19, degeneracy=4)],
        gates=[*plungers, barriers, pf.Gate("back", below="buffer", offset=-0.6)],
        dots=[pf.Dot(f"d{n}", x=[x - 75, x + 75], y=[-140, 140]) for n, x in enumerate(centres)],
        probes={f"d{n}": (x, 0) for n, x in enumerate(centres)},
        domain=pf.Domain(x=(-300, centres[-1] + 310), y=(-300, 320), mirrors=["x", "y"]),
        mesh=pf.Meshing(refine=0.5),
    )


def gate_row(count: int, dimension: int, stagger: float = 0) -> pf.Device:
    """Thick gates g0, g1, … at uneven distances on a frozen surface, with the probe p near the middle.

    In 3D every second one is moved along y by the `stagger` (nm).
    """
    centres = [140 * number + 7 * (number % 3) for number in range(count)]
    spans = [(-150, 170), (stagger - 150, stagger + 170)] if dimension == 3 else [None, None]
    beside = centres[count // 2] + 10
    return pf.Device(
        layers=[
            pf.Layer("barrier", 60, permittivity=12, dopants="6e11 cm^-2"),
            pf.Layer("substrate", "0.5 mm", permittivity=12.9),
        ],
        gases=[pf.Gas(below="barrier", mass=0.067)],
        gates=[
            pf.Gate(f"g{n}", x=(x - 45, x + 45), thickness=20, y=spans[n % 2]) for n, x in enumerate(centres)
        ],
        surface=pf.Surface(0, "frozen"),
        domain=pf.Domain(y="open") if dimension == 3 else pf.Domain(),
        probes={"p": (beside, 25) if dimension == 3 else beside},
    )


def unlike_contacts() -> pf.Device:
    """A square point contact, "A", and a slanted one, "B", with the probe "middle" between them."""
    square = [shapely.box(-620, side * 125, -380, side * 1000) for side in (1, -1)]
    slanted = [
        shapely.Polygon([(300, 1000), (400, 150), (560, 125), (720, 1000)]),
        shapely.Polygon([(340, -1000), (430, -135), (570, -155), (700, -1000)]),
    ]
    return pf.Device(
        layers=[
            pf.Layer("barrier", 90, material="AlGaAs", dopants="4e11 cm^-2"),
            pf.Layer("substrate", "0.5 mm", material="GaAs"),
        ],
        gases=[pf.Gas(below="barrier", mass=0.067)],
        gates=[pf.Gate("A", polygons=square), pf.Gate("B", polygons=slanted)],
        surface=pf.Surface(0, "frozen"),
        domain=pf.Domain(x=(-1500, 1500), y=(-1000, 1000), mirrors=("x", "y")),
        probes={"source": (-1100, 0), "middle": (0, 0), "drain": (1100, 0)},
    )


def ten_dots(refine: float = 1.0) -> pf.Device:
    """The example, with a dot round each probe that reaches from one barrier's middle to the next."""
    device = pf.example("ten_dots").edit({"mesh.refine": refine})
    dots = [
        pf.Dot(name, x=(probe.x - 80, probe.x + 80), y=(probe.y - 75, probe.y + 75))
        for name, probe in device.probes.items()
    ]
    return device.replace(dots=dots)
