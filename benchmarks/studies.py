"""The benchmarks of the studies that take many solves, or Schrödinger's equation."""

import json
import sys
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from devices import CASES, doped_well, dot_row
from timing import Rows, in_units_of_peer, pesca, run

import pesca_fem as pf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import cooldown

DOUBLE_DOT = CASES / "map-double-dot.toml"


def maps(folder: Path) -> Rows:
    """Each map is held against one solve, at a point that its own checks do not visit."""
    lateral = ["--set=wall,CB=-0.22", "--set=LB,RB=-0.3"]
    stacked = ["--set=S=0.1", "--set=B1,B3=0.4", "--set=B2=0.8"]
    for name, device, held, axes in (
        ("double dot", DOUBLE_DOT, lateral, {"LP": (-0.6, -0.1), "RP": (-0.6, -0.1)}),
        ("levels-round", CASES / "levels-round.toml", stacked, {"P1": (-0.8, 0), "P2": (-0.8, 0)}),
    ):
        sweeps = [f"--sweep={gate}={low}:{high}:101" for gate, (low, high) in axes.items()]
        done = pesca("map", device, *held, *sweeps, "-o", folder / f"{name}.nc")
        densities = pf.load_sweep(folder / f"{name}.nc")["density"]
        there = densities.isel(dict(zip(axes, (34, 68), strict=True)))
        point = [f"--set={gate}={there[gate].item()}" for gate in axes]
        one = pesca("solve", device, *held, *point, "--json", repeats=3 if device == DOUBLE_DOT else 1)
        full = [probe["density"] for probe in json.loads(one.output)["probes"].values()]
        miss = abs(there.values - full).max() / densities.max().item()
        yield in_units_of_peer(f"`pesca map`, {name}, 101 × 101", done, f"{miss:.3%} off a solve")
        if device == DOUBLE_DOT:
            yield in_units_of_peer("`pesca solve`, double dot", one)


def slider(folder: Path) -> Rows:
    """Round the whole range and across it, so that both dots fill and empty."""
    model, held = pf.Model(pf.load(DOUBLE_DOT)), {"wall": -0.22, "CB": -0.22, "LB": -0.3, "RB": -0.3}

    def seconds(left: float, right: float, exact: bool = False) -> float:
        start = time.perf_counter()
        model.solve(held | {"LP": left, "RP": right}, exact=exact).sheet()
        return time.perf_counter() - start

    full = [seconds(left, -0.3, exact=True) for left in (-0.41, -0.4)][-1]
    start = time.perf_counter()
    model.prepare({"LP": (-0.6, -0.1), "RP": (-0.6, -0.1)}, voltages=held)
    set_up = time.perf_counter() - start
    corners = (-0.6, -0.6), (-0.1, -0.6), (-0.1, -0.1), (-0.6, -0.1), (-0.6, -0.6), (-0.1, -0.1)
    seconds(*corners[0])
    steps = [seconds(*point) for segment in pairwise(corners) for point in np.linspace(*segment, 101)[1:]]
    ours = f"{1e3 * np.median(steps):.0f} ms, at most {1e3 * max(steps):.0f}, after {set_up:.0f} s of set-up"
    ratio = f"{full / np.median(steps):.0f}× faster"
    yield "a slider's step of 5 mV, double dot", ours, f"a full solve, {full:.1f} s", ratio


def dots(folder: Path) -> Rows:
    held = ["--set=wall=-0.35", "--set=LB,CB,RB=-0.45"]
    axes = ["--sweep=LP=-0.4:-0.2:101", "--sweep=RP=-0.4:-0.2:101"]
    done = pesca("stability", CASES / "dot-double.toml", *held, *axes, "-o", folder / "cells.nc")
    yield in_units_of_peer("`pesca stability`, double dot, 101 × 101", done)
    seconds = {}
    for count in 2, 10:
        dot_row(count).save(folder / "row.toml")
        axes = ["--sweep=P0=0.29:0.31:101", "--sweep=P1=0.29:0.31:101"]
        held = ["--set=P*=0.3", "--set=B=-0.15"]
        seconds[count] = pesca(
            "stability", folder / "row.toml", *held, *axes, "-o", folder / "row.nc"
        ).seconds
    ratio = f"their number to the power {np.log(seconds[10] / seconds[2]) / np.log(5):.1f}"
    yield "`pesca stability`, ten dots in a row", f"{seconds[10]:.0f} s", f"two, {seconds[2]:.0f} s", ratio


def few(folder: Path) -> Rows:
    double = [CASES / "few-double.toml", "--set=S,LB,RB=-0.12", "--set=RP=0.13"]
    at_one_point = [*double, "--dot", "left", "right", "--set=LP=0.13", "--set=CB=0.02"]
    single = [CASES / "few-single.toml", "--dot", "dot", "--set=P=0.14"]
    axes = ["--sweep=CB=0.01:0.06:41", "--sweep=LP=0.11:0.15:41", "-o", folder / "exchange.nc"]
    for task, words, repeats in (
        ("`pesca coupling`, few-double", ["coupling", *at_one_point], 3),
        ("`pesca spectrum`, two carriers in few-double", ["spectrum", *at_one_point, "--number=2"], 1),
        ("`pesca spectrum`, four carriers in few-single", ["spectrum", *single, "--number=4"], 1),
        ("`pesca spectrum`, six carriers in few-single", ["spectrum", *single, "--number=6"], 1),
        (
            "`pesca map`, exchange in few-double, 41 × 41",
            ["map", *double, *axes, "--of=exchange:left,right"],
            1,
        ),
    ):
        yield in_units_of_peer(task, pesca(*words, repeats=repeats))


def quantum(folder: Path) -> Rows:
    doped_well().save(folder / "well.toml")
    ours = pesca("stack", folder / "well.toml", repeats=5).seconds
    plain = pesca(
        "solve", CASES / "split-wire.toml", "--set=side=-0.52", "--set=middle=-0.88", repeats=5
    ).seconds
    theirs = run(Path(__file__).with_name("peer_aestimo.py"), folder).seconds
    task = "`pesca stack`, doped well", f"{ours:.2f} s"
    yield *task, f"`pesca solve`, split wire, {plain:.2f} s", f"{ours / plain:.1f}× its time"
    yield *task, f"Aestimo, {theirs:.1f} s", f"{theirs / ours:.0f}× faster"
    for name in "quantum-wire", "quantum-wire-hall":
        done = pesca("solve", CASES / f"{name}.toml", "--set=split=-0.5", repeats=3)
        yield in_units_of_peer(f"`pesca solve`, {name}", done)
    channel = ["--between", "source", "drain", "--sweep=split=-0.8:-0.4:101"]
    done = pesca("conductance", CASES / "quantum-contact.toml", *channel, "-o", folder / "steps.nc")
    yield in_units_of_peer("`pesca conductance`, point contact, 101 points", done)


def wafer(folder: Path) -> Rows:
    devices, traces = cooldown.write(folder)
    done = pesca("fit", *devices, *traces, "--json")
    fit = json.loads(done.output)
    worst = max(abs(fit["parameters"][k] - v) / fit["uncertainties"][k] for k, v in cooldown.TRUTH.items())
    yield in_units_of_peer(
        "`pesca fit`, traces of twelve point contacts", done, f"{worst:.1f} σ off the truth"
    )
