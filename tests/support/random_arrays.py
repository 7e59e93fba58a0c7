"""Seeded arrays of 2 to 16 accumulated dots, for `find_dots`. Every other one is exactly regular."""

import tempfile
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

import pesca_fem as pf


def array(seed):
    """The device, its voltages, and the centre of each dot."""
    rng = np.random.default_rng([7, seed])
    is_regular = seed % 2 == 0
    count = int(rng.integers(2, 17))
    columns = int(rng.integers(np.ceil(np.sqrt(count)), count + 1))
    depth = float(rng.choice([20, 30, 40, 55]))
    pitch = depth * float(rng.choice([3.5, 4, 5]))
    row, column = np.divmod(np.arange(count), columns)
    centres = pitch * np.column_stack([column + rng.choice([0, 0.5]) * (row % 2), row])
    radii, voltages = np.full(count, pitch / 4), np.full(count, rng.uniform(0.5, 0.7))
    if not is_regular:
        centres += rng.uniform(-0.08, 0.08, centres.shape) * pitch
        radii *= rng.uniform(0.9, 1.1, count)
        voltages *= rng.uniform(0.9, 1.1, count)
    corners = int(rng.choice([1, 2, 4]))
    angle = rng.choice([0, 45]) if is_regular else rng.uniform(0, 360)
    heads = [
        affinity.rotate(shapely.Point(centre).buffer(radius, corners), angle)
        for centre, radius in zip(centres, radii, strict=True)
    ]
    # Some probes have the names that other dots would get.
    probes = {
        f"Dot{rng.integers(1, count + 1)}": tuple(centre) for centre in centres[rng.random(count) < 0.3]
    }
    low, high = centres.min(axis=0) - 1.5 * pitch, centres.max(axis=0) + 1.5 * pitch
    gates = [pf.Gate(f"P{number}", polygons=head) for number, head in enumerate(heads)]
    settings = {gate.name: voltage for gate, voltage in zip(gates, voltages, strict=True)}
    if rng.random() < 0.5:
        gates.append(pf.Gate("lead", x=(low[0], low[0] + 0.7 * pitch)))
        settings["lead"] = 0.2
    device = pf.Device(
        layers=[pf.Layer("spacer", depth, permittivity=13), pf.Layer("substrate", 200, permittivity=13)],
        gases=[pf.Gas(below="spacer")],
        gates=gates,
        surface=pf.Surface(-0.1, "pinned"),
        domain=pf.Domain(x=(low[0], high[0]), y=(low[1], high[1]), vacuum=0, mirrors=("x", "y", "floor")),
        probes=probes,
        mesh=pf.Meshing(refine=0.35),
    )
    return device, settings, centres


def trial(seed):
    """Propose the dots, write them and open them again. Returns their number, and that of the plungers."""
    device, voltages, centres = array(seed)
    solution = pf.Model(device).solve(voltages)
    dots = pf.find_dots(solution)
    with tempfile.TemporaryDirectory() as folder:
        device.replace(dots=dots).save(path := Path(folder) / "dots.toml")
        opened = pf.load(path)
    closed = pf.Model(opened, mesh=solution.mesh).solve(voltages)
    islands = [island.carriers for island in solution.islands() if not island.lead]
    held = [dot.carriers for dot in closed.dots.values()]
    np.testing.assert_allclose(sorted(held), sorted(islands), rtol=1e-4)  # a column has no order along x
    return len(dots), len(centres)
