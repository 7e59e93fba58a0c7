"""The benchmarks of edits, long rows, large arrays and large maps."""

import json
import statistics
import time
from pathlib import Path

import numpy as np
from devices import CASES, TEN_DOTS, row_of_gates, superlattice, ten_dots
from timing import Rows, in_units_of_peer, peer, pesca

import pesca_fem as pf
from pesca_fem.studies.common.checkpoints import Checkpoints

DOUBLE_DOT = CASES / "map-double-dot.toml"
HELD = {"wall": -0.22, "CB": -0.22, "LB": -0.3, "RB": -0.3}


def edits(folder: Path) -> Rows:
    """A plunger grows, shrinks and moves by up to 10 nm. The last edit is too large to bend the mesh."""
    device = pf.load(DOUBLE_DOT)
    voltages = HELD | {"LP": -0.43, "RP": -0.26}
    model = pf.Model(device)
    model.solve(voltages)
    seconds = []
    for left, right, tip in (
        (440, 530, 490),
        (445, 535, 500),
        (450, 520, 500),
        (440, 530, 508),
        (440, 530, 440),
    ):
        start = time.perf_counter()
        outline = [(left, tip), (right, tip), (right, 900), (left, 900)]
        model = pf.Model(device.edit({"gate.LP.polygons": [outline]}), reuse=model)
        model.solve(voltages)
        seconds.append(time.perf_counter() - start)
    for task, taken in ("by up to 10 nm", statistics.median(seconds[:-1])), ("by 60 nm", seconds[-1]):
        in_units = f"Q = {peer('qpc'):.1f} s", f"{taken / peer('qpc'):.3f} Q"
        yield (
            f"a double dot's solve with `reuse`, after one gate has moved {task}",
            f"{taken:.2f} s",
            *in_units,
        )


def rows(folder: Path) -> Rows:
    voltages = "--set=P*=0.1", "--set=B*=-0.6"
    solves = {}
    for count in 10, 100:
        row_of_gates(count).save(folder / "row.toml")
        done = pesca("solve", folder / "row.toml", *voltages, "--json", repeats=3 if count == 10 else 1)
        solves[count] = done.seconds, json.loads(done.output)["unknowns"]
    slower, larger = np.divide(solves[100], solves[10])
    ten, hundred = (f"{seconds:.1f} s, {unknowns:,} unknowns" for seconds, unknowns in solves.values())
    yield (
        "`pesca solve`, a row of 100 gates",
        hundred,
        f"10 gates, {ten}",
        f"{slower:.1f}× the time for {larger:.1f}× the unknowns",
    )
    for command in "capacitance", "lever-arms":
        seconds = pesca(command, folder / "row.toml", *voltages, "--json").seconds
        ratio = f"{seconds / solves[100][0]:.1f}× its time"
        yield f"`pesca {command}`, that row", f"{seconds:.1f} s", "its solve", ratio

    superlattice(250).save(folder / "layers.toml")
    yield in_units_of_peer(
        "`pesca stack`, 505 layers", pesca("stack", folder / "layers.toml", "--set=top=0.3", repeats=3)
    )


def array(folder: Path) -> Rows:
    device = ten_dots()
    device.save(folder / "ten.toml")
    carriers = ",".join(f"{dot.name}=1" for dot in device.dots)
    done = pesca("charging", folder / "ten.toml", *TEN_DOTS, f"--carriers={carriers}")
    yield in_units_of_peer("`pesca charging`, ten dots with one carrier each", done)


def large_map(folder: Path) -> Rows:
    """The serial share is all but the points themselves: the mesh, the reduced model and its checks."""
    axes = dict.fromkeys(["LP", "RP"], np.linspace(-0.6, -0.1, 301))
    fill = Checkpoints.fill
    in_points = []

    def timed(*arguments: object) -> None:
        start = time.perf_counter()
        fill(*arguments)
        in_points.append(time.perf_counter() - start)

    Checkpoints.fill = timed
    seconds, densities = [], []
    for executor in 1, 2:
        start = time.perf_counter()
        swept = pf.sweep(
            pf.Model(pf.load(DOUBLE_DOT)), axes, voltages=HELD, executor=executor, progress=False
        )
        seconds.append(time.perf_counter() - start)
        densities.append(swept["density"].values)
    Checkpoints.fill = fill
    miss = abs(np.subtract(*densities)).max() / densities[0].max()
    yield (
        "`sweep`, double dot, 301 × 301, on two workers",
        f"{seconds[1]:.0f} s, the same to {miss:.0e}",
        f"one thread, {seconds[0]:.0f} s, of which {1 - in_points[0] / seconds[0]:.0%} is serial",
        f"{seconds[0] / seconds[1]:.2f}× faster",
    )
