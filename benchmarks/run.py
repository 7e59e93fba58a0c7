"""Run the benchmarks and print them as a Markdown table: `python benchmarks/run.py [NAME ...]`."""

import compileall
import json
import os
import platform
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from devices import CASES, LEVELS, TEN_DOTS, filled, many_gates
from reading import reading
from scale import array, edits, large_map, rows
from scipy.sparse.linalg import spsolve
from shapes import derivatives, designs
from studies import dots, few, maps, quantum, slider, wafer
from timing import Rows, in_units_of_peer, peer, pesca
from transport import field_map, kwant, scanning_gate
from tuning import traps, tunings

import pesca_fem as pf
from pesca_fem.device.examples import example_files
from pesca_fem.meshing.refinement import refined
from pesca_fem.model.model import on_mesh
from pesca_fem.solver import backends
from pesca_fem.solver.direct import WholeSystem
from pesca_fem.studies.convergence.adaptive import coarse_model

WIRE, CONTACT = CASES / "split-wire.toml", CASES / "qpc-frozen.toml"
POINTS = 101 * 101


class PlainSpsolve(WholeSystem):
    """SciPy's default solver, called anew at every step."""

    noise, is_iterative = 1e-12, False

    def _solve(self, conditions, free, load, accuracy):
        potential = np.zeros(len(free))
        potential[free] = spsolve(self.matrix(conditions, free).tocsc(), load[free])
        return potential


def section(folder: Path) -> Rows:
    per_point, axes = peer("map"), ["--sweep", "side=-1.6:0:101", "--sweep", "middle=-1.6:0:101"]
    whole = pesca("map", WIRE, *axes, "-o", folder / "map.nc", repeats=3)
    backends.BACKENDS["spsolve"] = PlainSpsolve
    plain = pf.Model(pf.load(WIRE), backend="spsolve")
    plain.solve()
    start = time.perf_counter()
    pf.sweep(plain, {"side": [-0.2, -0.6, -1.0, -1.4], "middle": np.linspace(-1.6, 0, 101)})
    looped = (time.perf_counter() - start) / 404
    ours = f"{whole.seconds:.1f} s, {whole.megabytes:.0f} MB"
    for name, seconds in ("NGSolve", per_point), ("`spsolve` on our mesh", looped):
        ratio = f"{seconds * POINTS / whole.seconds:.0f}× faster"
        yield "`pesca map`, split wire, 101 × 101", ours, f"{name}, {1e3 * seconds:.0f} ms a point", ratio
    one = pesca("solve", WIRE, "--set", "side=-0.52", "--set", "middle=-0.88", repeats=3).seconds
    ratio = f"{one / per_point:.0f}× its time"
    yield "`pesca solve`, split wire", f"{one:.2f} s", "one NGSolve point", ratio


def volume(folder: Path) -> Rows:
    theirs = peer("qpc")
    one = pesca("solve", CONTACT, "--set", "split=-0.9", repeats=3).seconds
    ratio = f"{theirs / one:.1f}× faster"
    yield "`pesca solve`, point contact", f"{one:.2f} s", f"NGSolve, {theirs:.1f} s", ratio
    for place in ["--probe", "centre"], ["--between", "source", "drain"]:
        seconds = pesca("pinch-off", CONTACT, "--sweep", "split", *place, repeats=3).seconds
        ratio = f"{seconds / one:.1f}× its time"
        yield f"`pesca pinch-off {place[0]}`, point contact", f"{seconds:.2f} s", "that solve", ratio
    device, voltages = many_gates()
    device.save(folder / "gates.toml")
    many = pesca("solve", folder / "gates.toml", *(f"--set={g}={v}" for g, v in voltages.items()), "--json")
    ours = f"{many.seconds:.0f} s, {json.loads(many.output)['unknowns']:,} unknowns"
    ratio = f"{many.seconds / theirs:.1f}× its time"
    yield "`pesca solve`, 25 gates in a 2 µm square", ours, "NGSolve's point contact", ratio


def levels(folder: Path) -> Rows:
    ten = example_files()["ten_dots"]
    tasks = {f"`pesca solve`, {name}": ["solve", CASES / f"{name}.toml", *filled(name)] for name in LEVELS}
    tasks |= {f"`pesca {verb}`, ten dots": [verb, ten, *TEN_DOTS] for verb in ("solve", "lever-arms")}
    for task, words in tasks.items():
        done = pesca(*words, "--json")
        yield in_units_of_peer(task, done, f"{json.loads(done.output)['unknowns']:,} unknowns")


def scaling(folder: Path) -> Rows:
    """The contact's domain is off centre, so that no symmetry lightens the work."""
    contact = pf.load(CONTACT).edit({"domain.x": (-1000, 1010), "domain.y": (-1000, 990)})
    for name, device, finer, setting in (
        ("point contact, no symmetry", contact, 2.55, ["--set", "split=-0.9"]),
        ("`hall_edge`", pf.example("hall_edge"), 5, ["--set", "gate=-1"]),
    ):
        sizes = []
        for refine, repeats in (1, 3), (finer, 1):
            device.edit({"mesh.refine": refine}).save(folder / "scaled.toml")
            done = pesca("solve", folder / "scaled.toml", *setting, "--json", repeats=repeats)
            sizes.append((json.loads(done.output)["unknowns"], done.seconds, done.megabytes))
        small, large = (f"{n:,} unknowns: {seconds:.1f} s, {mb / 1024:.2f} GB" for n, seconds, mb in sizes)
        growth, *costs = np.divide(*sizes[::-1])
        duration, memory = 10 ** (np.log(costs) / np.log(growth))
        ratio = f"{duration:.1f}× the time and {memory:.1f}× the memory for 10× the unknowns"
        yield f"`pesca solve`, {name}", large, small, ratio


def adaptivity(folder: Path) -> Rows:
    """From one coarse mesh to the first that is within 0.05 % of the converged value, and stays so."""
    device, quantity = pf.load(WIRE), pf.Quantity.pinch_off("side,middle", "channel")
    study = pf.adapt(device, quantity, 2e-5)

    def is_close(value: float) -> bool:
        return abs(value / study.value - 1) <= 5e-4

    misses = [number for number, level in enumerate(study.trials) if not is_close(level.value)]
    adaptive = study.trials[max(misses, default=-1) + 1].unknowns
    model = coarse_model(device)
    while not is_close(quantity(model)):
        model = on_mesh(model, refined(model.mesh.tagged))
    uniform, ratio = f"uniform, {model.unknowns:,}", f"{model.unknowns / adaptive:.1f}× fewer"
    yield "adaptive mesh, wire's pinch-off to 0.05 %", f"{adaptive:,} unknowns", uniform, ratio


if __name__ == "__main__":
    warnings.simplefilter("ignore", pf.PescaWarning)
    compileall.compile_dir(Path(pf.__file__).parent, quiet=1)  # as an install does
    # What runs in this process comes last, since a process that is started counts the memory of its parent.
    listed = reading, section, volume, levels, scaling, adaptivity, maps, dots, few, quantum, wafer
    listed += field_map, scanning_gate, kwant, rows, array
    parts = {
        part.__name__: part
        for part in (*listed, designs, derivatives, tunings, traps, edits, large_map, slider)
    }
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| task | pesca-fem | compared with | ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            peer.cache_clear()  # a shared machine changes its speed within minutes
            for row in parts[name](Path(scratch)):
                print(f"| {' | '.join(row)} |", flush=True)
