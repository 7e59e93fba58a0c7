"""Seeded strips of random width, depth, doping and permittivity, whose answers have closed forms."""

import closed_forms as exact
import numpy as np
from builders import strip

import pesca_fem as pf

METHODS = ["adapt 3e-3", "adapt 1e-4", "converge"]
PINCH_OFF = pf.Quantity.pinch_off("strip", "centre")


def known_answers(count):
    rng = np.random.default_rng(7)
    for number in range(count):
        depth = round(10 ** rng.uniform(1, 2.4), 1)
        shape = {"half_width": round(depth * 10 ** rng.uniform(-1, 0.5), 1), "depth": depth}
        shape |= {"permittivity": rng.uniform(4, 16), "dopants": 10 ** rng.uniform(15, 16)}
        if number % 3 == 2:
            x, voltage = (
                round(shape["half_width"] * rng.uniform(0, 2), 1),
                0.7 * exact.strip_pinch_off(**shape),
            )
            truth = exact.pinned_strip_density(x, voltage, **shape)
            yield strip(**shape, probes={"p": x}), pf.Quantity.density("p", {"strip": voltage}), truth
        else:
            shape["state"] = ("pinned", "frozen")[number % 3]
            yield strip(**shape), PINCH_OFF, exact.strip_pinch_off(**shape)


def bars_over_errors(method, count):
    """For each strip, the error bar that a method gives over the true error."""
    ratios = []
    for device, quantity, truth in known_answers(count):
        if method == "converge":
            result = pf.converge(device, quantity, orders=[2], domain=False)
        else:
            result = pf.adapt(device, quantity, float(method.split()[1]))
        ratios.append(result.error / abs(result.value - truth))
    return np.array(ratios)


def bars_are_good(ratios):
    return np.mean(ratios >= 1) >= 0.95 and np.median(ratios) < 10
