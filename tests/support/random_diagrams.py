"""Noisy stability diagrams of a double dot with hidden offsets, made on a finer mesh than the fit uses."""

import warnings

import numpy as np
from builders import two_wells

import pesca_fem as pf

POINTS = 81


def write_map(path, axes, signal):
    """As a lab's script would: a row for each point, under its own names and in mV."""
    left, right = np.meshgrid(*axes.values(), indexing="ij")
    rows = np.column_stack([1e3 * left.ravel(), 1e3 * right.ravel(), signal.ravel()])
    np.savetxt(path, rows, "%.8g", ",", header="V_L (mV),V_R (mV),I_sensor (nA)", comments="")


def sensed(occupations, rng, noise=0.1):
    """A sensor on a broad flank, which feels the gates too. The `noise` is a share of the weaker step."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, size) for size in occupations.shape[1:]], indexing="ij")
    steps = rng.uniform(0.08, 0.16, 2)
    shift = np.tensordot(steps, occupations - occupations.mean(axis=(1, 2), keepdims=True), 1)
    signal = np.tanh(shift - rng.uniform(0, 0.3) * x - rng.uniform(0, 0.3) * y)
    jumps = 0.3 * steps.min() * np.cumsum(rng.normal(size=len(x)) * (rng.random(len(x)) < 0.05))
    return signal + jumps[:, None] + noise * steps.min() * rng.normal(size=signal.shape)


def measured(seed, path, refine):
    """The true model, its hidden offsets, the held voltages, the emptiest corner's numbers and the axes."""
    rng = np.random.default_rng([2025, seed])
    carrier, sign = (("electron", 1), ("hole", -1))[seed % 2]
    offsets = dict(zip(["gate.L.offset", "gate.R.offset"], rng.uniform(-0.04, 0.04, 2), strict=True))
    model = pf.Model(two_wells(refine, carrier).edit(offsets))
    held = {"B": sign * rng.uniform(-0.4, -0.25)}
    axes = {
        gate: sign * (rng.uniform(0.5, 0.54) + np.linspace(0, 0.085, POINTS)) - offset
        for gate, offset in zip("LR", offsets.values(), strict=True)
    }
    diagram = pf.stability(model, axes, voltages=held, temperature=rng.uniform(0.3, 1.2))
    write_map(path, axes, sensed(diagram["occupation"].values, rng, rng.uniform(0.05, 0.2)))
    corner = dict(
        zip(["left", "right"], diagram["carriers"].values[:, 0, 0].astype(int).tolist(), strict=True)
    )
    return model, offsets, held, corner, axes


def trial(seed, folder, refine=0.5, finer=1.0):
    """The misses of both offsets and of a transition beyond the window, each over its bar."""
    path = folder / f"diagram{seed}.csv"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.PescaWarning)
        truth, offsets, held, corner, axes = measured(seed, path, finer)
        drawn = two_wells(refine, truth.device.gases[0].carrier)
        wafer = pf.fit(
            drawn, free="L.offset,R.offset", diagrams=pf.MeasuredDiagram(path, corner), voltages=held
        )
        before = corner | {"left": corner["left"] + 4}
        where = "L", before, before | {"left": before["left"] + 1}
        voltages = held | {"R": axes["R"][0]}
        predicted = wafer.predict_transition(*where, voltages=voltages)
        true_voltage = pf.transition(truth, *where, voltages=voltages).voltage
    assert abs(true_voltage) > abs(axes["L"]).max()
    sigmas = [(wafer.parameters[name] - offset) / wafer.errors[name] for name, offset in offsets.items()]
    return [
        *sigmas,
        (predicted.voltage - true_voltage) / predicted.error,
        max(wafer.errors.values()),
        predicted.error,
    ]
