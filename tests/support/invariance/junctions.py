"""Seeded junctions of two to four leads at any angles: unitarity, Onsager's relation and a turn by 30°."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import constants
from shapely.affinity import rotate

import pesca_fem as pf

_REACH = 330  # nm, from the middle to the walls


class Junction(NamedTuple):
    """Its arms are `etched`, or else defined by the gate."""

    angles: np.ndarray
    widths: np.ndarray
    etched: bool
    sign: int
    mass: float
    degeneracy: int
    depth: float
    density: float

    @property
    def names(self):
        return list("ABCD"[: len(self.angles)])

    def field(self, filling):
        """That at which the wide gas fills so many Landau levels."""
        return self.density * constants.h / (constants.e * self.degeneracy * filling)

    @property
    def voltages(self):
        """The gate depletes what it covers, and over an etched junction it thins the gas a little."""
        threshold = self.density * self.depth / (12 * 5.526e16)
        return {"gate": -self.sign * threshold * (0.3 if self.etched else 1.6)}

    def device(self, degrees=0):
        ends = np.radians(self.angles + degrees)
        directions = np.column_stack([np.cos(ends), np.sin(ends)])
        arms = [
            shapely.LineString([(0, 0), 900 * direction]).buffer(width / 2, quad_segs=2)
            for direction, width in zip(directions, self.widths, strict=True)
        ]
        star = shapely.union_all(arms)
        patch = rotate(shapely.Polygon([(-50, -20), (40, -60), (20, 50)]), degrees, (0, 0))
        carrier = "electron" if self.sign > 0 else "hole"
        keys = {"mass": self.mass, "degeneracy": self.degeneracy, "carrier": carrier, "model": "thomas-fermi"}
        return pf.Device(
            layers=[
                pf.Layer("cap", self.depth / 2, permittivity=12, dopants=self.sign * 4 * self.density),
                pf.Layer("spacer", self.depth / 2, permittivity=12),
                pf.Layer("substrate", 300, permittivity=12),
            ],
            gases=[pf.Gas(below="spacer", polygons=star if self.etched else None, **keys)],
            gates=[
                pf.Gate("gate", polygons=patch if self.etched else shapely.box(-600, -600, 600, 600) - star)
            ],
            surface=pf.Surface(0, "pinned"),
            domain=pf.Domain(x=(-_REACH, _REACH), y=(-_REACH, _REACH), vacuum=0, mirrors=("x", "y", "floor")),
            probes=dict(zip(self.names, map(tuple, 240 * directions), strict=True)),
        )


def junction(seed):
    rng = np.random.default_rng([7, seed])
    count = 2 + seed % 3
    etched = bool(rng.random() < 0.4)
    degeneracy = int(rng.choice([2, 2, 4]))
    return Junction(
        angles=rng.uniform(0, 360) + 360 * (np.arange(count) + rng.uniform(-0.1, 0.1, count)) / count,
        widths=rng.uniform(130, 170, count) + 50 * (not etched),
        etched=etched,
        sign=int(rng.choice([1, -1])),
        mass=rng.uniform(0.06, 0.2),
        degeneracy=degeneracy,
        depth=rng.uniform(40, 60),
        density=rng.uniform(0.8e15, 1.1e15) * degeneracy,
    )


def measured(each, model, field):
    """The matrix of transmissions."""
    first, second, *others = each.names
    found = pf.conductance(model, [first, second], each.voltages, field=field, leads=others)
    return np.array([list(row.values()) for row in found.transmissions.values()])


def with_bar(device, quantity):
    """Carriers pile up at an etched edge, where the mesh's error falls slowly."""
    try:
        return pf.adapt(device, quantity, 0, absolute=0.15, max_unknowns=350_000)
    except pf.ToleranceError as error:
        return error.best


class Misses(NamedTuple):
    """By how much a junction breaks each law. The `riser` is in units of the `bar` of both descriptions.

    The `plateau` is NaN if the first description has none, as when carriers pile up at an etched edge.
    """

    unitarity: float
    onsager: float
    plateau: float
    riser: float
    bar: float


def trial(seed, with_bars=True):
    each = junction(seed)
    model, turned = (pf.Model(each.device(degrees)) for degrees in (0, 30))
    weak = each.field(12)
    there, back = (measured(each, model, sign * weak) for sign in (1, -1))
    modes = there.sum(axis=1)
    unitarity = max(abs(modes - modes.round()).max(), abs(modes - there.sum(axis=0)).max())

    # Of some strong fields, that which is deepest in a plateau of the first description.
    fields = each.field(np.linspace(1.3, 0.7, 7))
    matrices = np.array([measured(each, model, field) for field in fields])
    from_whole = abs(
        matrices[1:-1, None] - np.stack([matrices[:-2], matrices[1:-1], matrices[2:]], 1).round()
    )
    best = 1 + np.argmin(from_whole.max(axis=(1, 2, 3)) + ~matrices[1:-1, 0, 1:].round().any(axis=1))
    whole = matrices[best].round()
    has_plateau = abs(matrices[best] - whole).max() < 1e-4
    plateau = abs(measured(each, turned, fields[best]) - whole).max() if has_plateau else np.nan

    riser = bar = np.nan
    if with_bars:
        quantity = pf.quantity(f"transmission:{','.join(each.names)}", each.voltages, field=weak)
        first, second = (with_bar(one.device, quantity) for one in (model, turned))
        bar = np.hypot(first.error, second.error)
        riser = abs(first.value - second.value) / bar
    return Misses(unitarity, abs(there - back.T).max(), plateau, riser, bar)
