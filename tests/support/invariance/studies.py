"""What each study is asked, and how closely two descriptions must agree.

A question takes a `Setting`, and gives numbers in the terms of the first description. The accuracies are
those of docs/validation.md, and a result that has an error bar of its own is held to that.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pesca_fem as pf

from .descriptions import common_shift, other_origin
from .settings import CONTACT, DOTS, FEW, SECTION


class Barred(NamedTuple):
    """Values with the uncertainties that their study states."""

    values: object
    bars: object


class Accuracy(NamedTuple):
    """A `share` of the largest value, in a section and in 3D, or an `amount` if that is more."""

    share: tuple[float, float] = (0, 0)
    amount: float = 0

    def of(self, values, dimension):
        return max(self.share[dimension - 2] * np.abs(values).max(), self.amount)


VOLTAGE, DENSITY = Accuracy((3e-3, 8e-3), 3e-4), Accuracy((3e-3, 0.01), 1e13)
PERCENT, OF_A_DOT, OWN_BAR = Accuracy((0.01, 0.01)), Accuracy((0.01, 0.03)), Accuracy()
TRANSMISSION, CARRIERS, TRANSITION, ORBITAL = (Accuracy(amount=each) for each in (0.06, 0.06, 2.4e-3, 1.3e-4))


class Study(NamedTuple):
    """The public function of this `name`, asked of some `families`. It need not survive the `exempt`."""

    name: str
    families: tuple[str, ...]
    accuracy: Accuracy
    ask: Callable
    exempt: tuple[Callable, ...] = ()


def closing(s):
    """The arguments of a pinch-off: of a contact's channel by both arms, or else of the probe under "a"."""
    if s["source"] in s.device.probes:
        return {"sweep": s["a", "b"], "between": s["source", "drain"], "voltages": s.held("a", "b")}
    return {"sweep": s["a"], "probe": s["under"], "voltages": s.held("a")}


def pinch_off_quantity(s):
    return pf.Quantity.pinch_off(**closing(s))


def solve(s):
    probes = s.model.solve(s.held()).probes
    return [probes[name]["density"] for name in s["centre", "under"] if name in probes]


def sweep(s):
    swept = pf.sweep(s.model, s.around("a", [-0.02, 0.02]), voltages=s.held("a"), executor=1)
    return swept["density"].sel(probe=s["centre"])


def pinch_off(s):
    return s.back(pf.pinch_off(s.model, **closing(s)).voltage)


def phase_diagram(s):
    """The area in which the probe is depleted."""
    axes = {s[gate]: sorted(s.volts([3 * s.voltages["b"], 0])) for gate in "ab"}
    diagram = pf.phase_diagram(s.model, axes, [s["under"]], voltages=s.held("a", "b"))
    return sum(phase.outline.area for phase in diagram.regions.values() if phase.depleted)


def capacitance(s):
    """From each gate to all of the gas. That to a pinned surface depends on the mesh."""
    found = pf.capacitance(s.model, s.held())
    return found.matrix.sel(charge_on=list(found.islands), voltage_on=s["a", "b"]).sum("charge_on")


def lever_arms(s):
    return pf.lever_arms(s.model, s.held(), probes=[s["under"]]).arms.sel(gate=s["a", "b"])


def metallic_limit(s):
    return s.back(pf.metallic_limit(s.model).pinch_off(**closing(s)))


def depleted_limit(s):
    reach = 1.5 * max(abs(np.ravel(gate.x)).max() for gate in s.device.gates)
    return s.back(pf.depleted_limit(s.model, reach).pinch_off(**closing(s)))


def adapt(s):
    found = pf.adapt(s.device, pinch_off_quantity(s), 3e-3, absolute=1e-3, max_unknowns=50_000)
    return Barred(s.back(found.value), found.error)


def converge(s):
    found = pf.converge(s.device, pinch_off_quantity(s), levels=3, orders=[2], domain=False)
    return Barred(s.back(found.value), found.error)


def batch(s):
    axes = {f"gate.{s['a']}.thickness": [15]}
    return s.back(pf.batch(s.device, axes, pinch_off_quantity(s), executor=1)["value"])


def calibrate(s):
    return pinch_off(s.replace(device=pf.calibrate(s.device, 2.5e15)))


def stack(s):
    found = pf.stack(s.device, s.held("b"))
    return [found.density / 1e16, s.back(found.threshold)]


def fit(s):
    """What a wafer that is fitted to two points predicts, with the gates in the other order."""
    a, b = s.voltages["b"] * np.array([[0.62, 0.6], [0, 1]])
    points = [
        {"probe": s["under"], s["a"]: float(s.volts(first)), s["b"]: float(s.volts(second)), "sigma": 5e-3}
        for first, second in zip(a, b, strict=True)
    ]
    wafer = pf.fit(s.device, points, "offset")
    return s.back(wafer.predict(s.device.replace(gates=s.device.gates[::-1]), **closing(s)).voltage)


def read_traces(s):
    """The same from a raw trace, whose columns have the gates' names."""
    swept = s.voltages["b"] * np.linspace(1.5, 0, 151)
    current = np.tanh(np.maximum(swept - 0.6 * s.voltages["b"], 0)) + np.random.default_rng(0).normal(
        0, 1e-4, 151
    )
    columns = [s.volts(swept), s.volts(0 * swept + s.voltages["b"]), current]
    with tempfile.TemporaryDirectory() as folder:
        heading = f"{s['a']} (V),{s['b']} (V),I (nA)"
        np.savetxt(path := Path(folder) / "trace.csv", np.transpose(columns), "%.6f", ",", header=heading)
        wafer = pf.fit(s.device, path, "dopants", probe=s["under"])
    return s.back(wafer.predict(s.device, s["a"], s["under"]).voltage)


def design(s):
    """The gap of a contact, or the bias of a section, that closes it at another voltage."""
    if s.device.dimension == 3:
        coarse = s.device.edit({"mesh.refine": 0.4})
        found = pf.design(coarse, float(s.volts(1.3 * s.voltages["a"])), **closing(s))
    else:
        wanted = float(s.volts(1.05 * pinch_off(s)))
        found = pf.design(s.device, wanted, vary="bias", **closing(s))
    return Barred(found.value, found.uncertainty)


def sensitivity(s):
    """The derivatives by the edges, and the spread. Neither depends on the directions of the axes."""
    found = pf.sensitivity(
        s.model, pinch_off_quantity(s), roughness=1, correlation=50 if s.device.dimension == 3 else None
    )
    return [*(s.sign * found.edges[gate] for gate in s["a", "b"]), found.spreads["total"]]


def reshape(s):
    """The area of metal that a contact needs, to close at a tenth less."""
    coarse = s.device.edit({"mesh.refine": 0.5})
    quantity = pinch_off_quantity(s)
    wanted = float(s.volts(0.9 * s.back(quantity(pf.Model(coarse)))))
    found = pf.reshape(coarse, {quantity: (wanted, 0.004 * abs(s.back(wanted)))}, s["a", "b"])
    return sum(shape.area for shape in found.device.geometry.outlines.values()) - sum(
        shape.area for shape in coarse.geometry.outlines.values()
    )


def spread(s):
    """The dopants fall on the nodes of another mesh, so only the statistics stay."""
    found = pf.spread(s.model, samples=5, executor=1, **closing(s))
    return Barred([s.back(found.mean), found.deviation], 2 * found.deviation)


def tune(s):
    """The voltages that give two dots their numbers, or a probe half its density."""
    if s.device.dots:
        wanted = {f"carriers:{dot}": number for dot, number in s.carriers(4, 6).items()}
        free = s["a", "b"]
    else:
        wanted, free = {f"density:{s['under']}": "0.5x"}, [s["a"]]
    tuned = pf.tune(s.model, wanted, free, voltages=s.held()).voltages
    return s.back([tuned[gate] for gate in free])


def retuned(s):
    tuning = pf.tune(s.model, {f"density:{s['under']}": "0.5x"}, s["a"], voltages=s.held())
    thicker = pf.Model(s.device.edit({f"gate.{s['a']}.thickness": 15}))
    return s.back(pf.retuned(f"voltage:{s['a']}", tuning)(thicker))


def trap_spread(s):
    """The traps fall on the nodes of another mesh, so only the statistics stay."""
    found = pf.trap_spread(s.model, 1e14, pinch_off_quantity(s), below=s["doped"], samples=400, executor=1)
    (spread,) = found.spreads.values()
    return Barred(spread.deviation, 0.12 * spread.deviation)


def conductance(s, field=None):
    """On a riser, its bar is what the accuracy of the voltages makes of it."""
    nudged = s.replace(voltages={gate: (1 - VOLTAGE.share[1]) * v for gate, v in s.voltages.items()})
    here, there = (
        pf.conductance(s.model, s["source", "drain"], each.held(), field=field) for each in (s, nudged)
    )
    return Barred(here.transmission, abs(there.transmission - here.transmission) / np.sqrt(2))


def conductance_in_field(s):
    """A mirror image and holes each reverse the field, which between two leads must change nothing."""
    return conductance(s, field=0.6)


def conductance_sweep(s):
    axes = s.around("a", [0.04, 0.04 - 2 * VOLTAGE.share[1] * s.voltages["a"]])
    swept = pf.conductance_sweep(s.model, s["drain", "source"], axes, voltages=s.held("a"), executor=1)
    here, there = swept["transmission"].values
    return Barred(here, abs(there - here) / np.sqrt(2))


def find_dots(s):
    """The carriers in each dot that is proposed, which is named after its probe."""
    solution = s.model.solve(s.held())
    model = pf.Model(s.device.replace(dots=pf.find_dots(solution)), mesh=solution.mesh)
    dots = model.solve(s.held(), start=solution).dots
    return [dots[name].carriers for name in s["under", "centre"]]


def charging(s):
    """Its energies in units of 20 meV, which makes them about as large as the lever arms."""
    found, dots = pf.charging(s.model, s.held(), carriers=s.carriers(0, 6)), s["left", "right"]
    return [found.energies.sel(dot=dots, other=dots) / 0.02, found.lever_arms.sel(dot=dots, gate=s["a", "b"])]


def transition(s):
    return s.back(
        pf.transition(s.model, s["a"], s.carriers(5, 6), s.carriers(6, 6), voltages=s.held("a")).voltage
    )


def stability(s):
    """The mean numbers along a line, to which one point on the other side of a transition adds 1/15."""
    axes = s.around("a", np.linspace(-0.01, 0.01, 15))
    found = pf.stability(s.model, axes, voltages=s.held("a"), dots=s["left"], exact=True, executor=1)
    return found["carriers"].mean()


def orbitals(s):
    return pf.orbitals(s.model, s["left"], s.held(), carriers=s.carriers(0, 6), count=3, field=1).energies


def coupling(s):
    found = pf.coupling(s.model, s["left", "right"], s.held())
    names = "tunnel_coupling", "detuning"
    return Barred([getattr(found, name) for name in names], [found.errors[name] for name in names])


def spectrum(s):
    found = pf.spectrum(s.model, s["right", "left"], 2, s.held(), count=1, field=0.3)
    names = "energies", "exchange", "charging_energy"
    return Barred(
        np.hstack([getattr(found, name) for name in names]), np.hstack([found.errors[name] for name in names])
    )


def spectrum_sweep(s):
    """The splitting of one carrier, on both sides of zero detuning."""
    axes = {"detuning": [-3e-4, 5e-4]}
    found = pf.spectrum_sweep(
        s.model, s["left", "right"], 1, axes, voltages=s.held(), count=2, plungers=s["a", "b"]
    )
    return found["energy"].diff("state")


# A table of points has no column for a contact, and a Hall density is that of the grounded wafer.
STUDIES = [
    Study("Model", (SECTION, CONTACT, DOTS), DENSITY, solve),
    Study("sweep", (SECTION, DOTS), DENSITY, sweep),
    Study("pinch_off", (SECTION, CONTACT, DOTS), VOLTAGE, pinch_off),
    Study("phase_diagram", (SECTION,), VOLTAGE, phase_diagram),
    Study("capacitance", (SECTION, DOTS), OF_A_DOT, capacitance),
    Study("lever_arms", (SECTION, DOTS), PERCENT, lever_arms),
    Study("metallic_limit", (SECTION,), VOLTAGE, metallic_limit),
    Study("depleted_limit", (SECTION,), PERCENT, depleted_limit, (other_origin,)),  # x_dep counts from x = 0
    Study("adapt", (SECTION,), OWN_BAR, adapt),
    Study("converge", (SECTION,), OWN_BAR, converge),
    Study("batch", (SECTION,), VOLTAGE, batch),
    Study("calibrate", (SECTION,), VOLTAGE, calibrate, (common_shift,)),
    Study("stack", (SECTION,), VOLTAGE, stack),
    Study("fit", (SECTION,), VOLTAGE, fit, (common_shift,)),
    Study("read_traces", (SECTION,), VOLTAGE, read_traces, (common_shift,)),
    Study("design", (SECTION, CONTACT), OWN_BAR, design),
    Study("sensitivity", (SECTION, CONTACT), OF_A_DOT, sensitivity),
    Study("reshape", (CONTACT,), Accuracy((0, 0.2)), reshape),
    Study("spread", (CONTACT,), OWN_BAR, spread),
    Study("tune", (SECTION, DOTS), VOLTAGE, tune),
    Study("retuned", (SECTION,), VOLTAGE, retuned),
    Study("trap_spread", (CONTACT,), OWN_BAR, trap_spread),
    Study("conductance", (CONTACT,), TRANSMISSION, conductance),
    Study("conductance", (CONTACT,), TRANSMISSION, conductance_in_field),
    Study("conductance_sweep", (CONTACT,), TRANSMISSION, conductance_sweep),
    Study("find_dots", (DOTS,), CARRIERS, find_dots),
    Study("charging", (DOTS,), OF_A_DOT, charging),
    Study("transition", (DOTS,), TRANSITION, transition),
    Study("stability", (DOTS,), Accuracy(amount=0.06 + 1 / 15), stability),
    Study("orbitals", (DOTS,), ORBITAL, orbitals),
    Study("coupling", (FEW,), OWN_BAR, coupling),
    Study("spectrum", (FEW,), OWN_BAR, spectrum),
    Study("spectrum_sweep", (FEW,), OF_A_DOT, spectrum_sweep),
]
# These take several meshes or many solves.
DEAR = {"batch", "calibrate", "converge", "design", "fit", "read_traces", "spread", "conductance_sweep"}
DEAR |= {
    "find_dots",
    "stability",
    "transition",
    "spectrum_sweep",
    "reshape",
    "tune",
    "retuned",
    "trap_spread",
}


def in_turn(family, seed):
    """The cheap studies of a family, and one of its dear ones."""
    own = [study for study in STUDIES if family in study.families]
    dear = [study for study in own if study.name in DEAR]
    return [study for study in own if study not in dear] + [dear[seed % len(dear)]]
