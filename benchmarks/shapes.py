"""The benchmarks of the derivatives, and two designs whose GDSII is read back, checked and solved."""

import json
import sys
import time
from pathlib import Path

from devices import gate_row, unlike_contacts
from timing import Rows, in_units_of_peer, pesca

import pesca_fem as pf

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from builders import two_wells
from lithography import broken_rules, read_back


def derivatives(folder: Path) -> Rows:
    """The value's time holds the mesh and the cooldown."""
    quantity = pf.quantity("pinch-off:p", sweep="g*")
    quantity.gradient(pf.Model(gate_row(2, 2)))  # imports all that is needed
    for kind, dimension, stagger in ("2D", 2, 0), ("3D", 3, 11), ("3D with a mirror plane", 3, 0):
        for count in 4, 40:
            device = gate_row(count, dimension, stagger)
            times = []
            for ask in quantity, quantity.gradient:
                start = time.perf_counter()
                ask(pf.Model(device))
                times.append(time.perf_counter() - start)
            value, both = times
            task = f"a pinch-off with all its derivatives, {count} gates, {kind}"
            yield task, f"{both:.2f} s", f"its value, {value:.2f} s", f"{both / value:.2f}× its time"


def designs(folder: Path) -> Rows:
    yield _equal_contacts(folder)
    yield _doubled_coupling(folder)


def _equal_contacts(folder: Path) -> tuple[str, str, str, str]:
    rules = {"least_width": 60, "least_gap": 60, "least_radius": 10}
    wishes = ["--want=pinch-off:middle,drain=pinch-off:source,middle+-1mV", "--sweep=B", "--sweep=A"]
    done, written = _reshaped(folder, unlike_contacts(), "B", (250, -400, 750, 400), rules, wishes)
    first = pf.pinch_off(written, "A", between=("source", "middle")).voltage
    second = pf.pinch_off(written, "B", between=("middle", "drain")).voltage
    before = [*json.loads(done.output)["before"].values()]
    remark = f"from {1e3 * abs(before[0] - before[1]):.0f} mV apart to {1e3 * abs(first - second):.1f} mV"
    return in_units_of_peer("`pesca reshape`, two point contacts", done, remark)


def _doubled_coupling(folder: Path) -> tuple[str, str, str, str]:
    device = two_wells(refine=1)
    voltages = {"L": 0.2, "R": 0.202, "B": 0.1}
    rules = {"least_width": 12, "least_gap": 6, "least_radius": 2}
    wishes = ["--want=coupling:left,right=2x", "--want=detuning:left,right=same"]
    wishes += [f"--set={gate}={volts}" for gate, volts in voltages.items()]
    done, written = _reshaped(folder, device, "B", (-20, -150, 20, 150), rules, wishes)
    before, after = (pf.coupling(each, ["left", "right"], voltages) for each in (device, written))
    remark = (
        f"t times {after.tunnel_coupling / before.tunnel_coupling:.3f}, and the detuning off by "
        f"{1e6 * abs(after.detuning - before.detuning):.0f} µeV"
    )
    return in_units_of_peer("`pesca reshape`, a double dot's barrier", done, remark)


def _reshaped(folder, device, gate, window, rules, wishes):
    """The run, and the model of the GDSII that it wrote. KLayout checks the rules in the `window`."""
    left, front, right, back = window
    device.save(folder / "drawn.toml")
    flags = [f"--{name.replace('_', '-')}={size}" for name, size in rules.items()]
    flags += [f"--move={gate}={left}:{right},{front}:{back}", "--json"]
    files = ["-o", folder / "new.toml", "-o", folder / "new.gds"]
    done = pesca("reshape", folder / "drawn.toml", *wishes, *flags, *files)

    layers = json.loads(done.output)["layers"]
    broken = broken_rules(folder / "new.gds", layers[gate].partition("/")[0], window, **rules)
    if broken:
        raise RuntimeError(f"the written gates break the rules of {', '.join(broken)}")
    return done, pf.Model(read_back(pf.load(folder / "new.toml"), layers, folder / "new.gds"))
