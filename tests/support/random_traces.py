"""Seeded traces with known thresholds, of the shapes and with the faults that measured ones have."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

SHAPES = ("straight", "root", "square", "rounded", "stairs", "shoulder", "0.7", "peaks", "resonances")


def conductance(shape, above, rng):
    """In units of its value 1 V above the threshold, roughly."""
    ramp = np.maximum(above, 0)
    if shape == "rounded":
        width = rng.uniform(0.002, 0.015)
        return width * np.logaddexp(0, above / width)
    if shape == "stairs":
        # In a saddle point, mode n opens (n + ½) spacings after the barrier has sunk to the Fermi level.
        spacing = rng.uniform(0.04, 0.12)
        modes = spacing * (np.arange(60) + 0.5)
        return spacing * expit((above[:, None] - modes) / (spacing * rng.uniform(0.08, 0.2))).sum(axis=1)
    if shape == "0.7":  # the first step rises in two parts
        spacing, share = rng.uniform(0.08, 0.16), rng.uniform(0.6, 0.75)
        modes = spacing * np.array([0.5, rng.uniform(0.68, 0.8), *np.arange(1.5, 20)])
        heights = np.array([share, 1 - share, *np.ones(len(modes) - 2)])
        return spacing * expit((above[:, None] - modes) / (spacing * rng.uniform(0.03, 0.06))) @ heights
    if shape == "peaks":  # Coulomb's, of which the first comes within a period of the threshold
        period = rng.uniform(0.03, 0.1)
        places = period * (np.arange(12) + rng.uniform(0.2, 0.8) + rng.uniform(-0.1, 0.1, 12))
        lines = np.cosh(((above[:, None] - places) / (period * rng.uniform(0.06, 0.15))).clip(-50, 50)) ** -2
        return ramp ** rng.uniform(1, 2) + above.max() * lines @ rng.uniform(0.1, 0.5, 12)
    if shape == "resonances":
        periods, phases = rng.uniform(0.04, 0.2, 3), rng.uniform(0, 2 * np.pi, 3)
        return np.sqrt(ramp) * (
            1 + np.sin(2 * np.pi * above[:, None] / periods + phases) @ rng.uniform(0.05, 0.25, 3)
        )
    if shape == "shoulder":  # the gas under the gates fills
        return ramp + rng.uniform(0.5, 2) * expit((above - 0.75 * above.max()) / 0.015) * (above > 0)
    return ramp ** {"straight": 1, "root": 0.5, "square": rng.uniform(1.3, 2)}[shape]


def measured(ideal, rng):
    """Through a series resistance, with an offset, a drift, noise that may be filtered, and maybe a spike."""
    signal = ideal / (1 + rng.uniform(0, 2) * ideal / ideal.max())
    signal /= signal.max()
    memory = rng.choice([0, 0, 0.5])
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=len(signal)))
    signal += rng.uniform(-0.04, 0.04) + 10 ** rng.uniform(-3.3, -1.8) * noise * (
        1 + rng.choice([0, 2]) * signal
    )
    signal += rng.uniform(-0.015, 0.015) * np.linspace(0, 1, len(signal))
    signal[rng.integers(len(signal))] += rng.choice([0, 0, 0, 0.3])
    return rng.choice([-1, 1]) * 10 ** rng.uniform(-10, 1) * signal


def trace(seed, closes=True):
    """Voltages, the signal, and the threshold. A trace that does not close stops short of it, or leaks."""
    rng = np.random.default_rng([seed, closes])
    shape, threshold, sign = SHAPES[seed % len(SHAPES)], rng.uniform(-2, 0.5), rng.choice([-1, 1])
    top, leaks = rng.uniform(0.4, 1.2), not closes and seed % 5 == 0
    low = -rng.uniform(0.15, 0.6) if closes or leaks else top * rng.uniform(0.06, 0.5)
    if shape == "0.7" and low > 0:
        low = max(low, 0.09)  # below its first riser, a contact is closed
    above = np.linspace(low, top, rng.integers(100, 800))[:: rng.choice([-1, 1])]
    ideal = conductance(shape, above, rng)
    ideal += leaks * rng.uniform(0.25, 1) * ideal.max()
    return sign * (threshold + above), measured(ideal, rng), sign * threshold
