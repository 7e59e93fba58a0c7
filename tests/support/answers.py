"""Every command on small devices. As a script, print the keys of their JSON, for `tests/stored`."""

import contextlib
import io
import json
import shutil
import tempfile

import numpy as np
from builders import CASES, case, coarse, small_dots, two_wells

from pesca_fem.cli.main import main, make_parser
from pesca_fem.errors import collecting_warnings

DOTS = "dots.toml --set P1=0.3 --set P2=0.32"
CONTACT = "contact.toml --between source drain"
COMMANDS = [
    "example",
    "example double_dot",
    "example single_gate",
    "example split_wire",
    "example hall_edge",
    "example quantum_wire",
    "layout double_dot.dxf",
    "layout double_dot.dxf -o mine.toml",
    "draw single_gate.toml --plot stack.png",
    "solve hall_edge.toml --set gate=-1",
    "solve quantum_wire.toml --set split=-0.7",
    "solve single_gate.toml --tolerance 0.01",
    f"solve {DOTS} --carriers d1=20",
    "pinch-off single_gate.toml --sweep gate --probe centre --tolerance 0.01",
    "map single_gate.toml --sweep gate=-1:0:3 -o map.nc",
    "phases split_wire.toml --sweep side=-1:0 --sweep middle=-1:0 --probe side",
    "capacitance split_wire.toml --set side=-0.52 --set middle=-0.88",
    "lever-arms split_wire.toml --set side=-0.52 --set middle=-0.88",
    "converge single_gate.toml --probe centre --levels 2 --order 1",
    "calibrate single_gate.toml --hall-density 2e11cm^-2",
    "traces trace.csv",
    "fit wafer-narrow.toml wafer-middle.toml wafer-wide.toml wafer-files.csv --predict wafer-wide.toml",
    "design single_gate.toml --sweep gate --probe centre --wanted -0.45 --vary bias",
    f"spread {CONTACT} --sweep split --samples 2",
    f"conductance {CONTACT} --set split=-0.9",
    f"conductance {CONTACT} --sweep split=-0.95:-0.9:2",
    "stack single_gate.toml --set gate=-0.1",
    f"find-dots {DOTS}",
    f"charging {DOTS}",
    "transition dots.toml --set P2=0.32 --sweep P1 --from d1=20 --to d1=21",
    f"orbitals {DOTS} --dot d1 --carriers d1=0 --count 2",
    "stability dots.toml --sweep P1=0.3:0.305:2 --set P2=0.32 -o cells.nc",
]


def write_inputs():
    """Into the current folder."""
    for name in "double_dot", "single_gate", "split_wire", "hall_edge", "quantum_wire":
        answer(f"example {name}")
    small_dots(refine=0.3).save("dots.toml")
    two_wells(refine=0.3).save("wells.toml")
    coarse(case("quantum-contact"), 0.3).save("contact.toml")
    for file in CASES.glob("wafer-*"):
        shutil.copy(file, ".")
    voltage = np.linspace(-1.5, 0, 151)
    noise = np.random.default_rng(0).normal(0, 1e-7, len(voltage))
    rows = np.column_stack([voltage, 1e-3 * np.maximum(voltage + 1, 0) + noise])
    np.savetxt("trace.csv", rows, delimiter=",", header="split (V),G (S)", comments="")


def answer(command):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        status = main([*command.split(), "--json"])
    assert status == 0, err.getvalue()
    return json.loads(out.getvalue())


def result_of(command):
    """What `main` would show."""
    arguments = make_parser(command.split()[0]).parse_args(command.split())
    with collecting_warnings():
        return arguments.run(arguments)


def keys(value, path=""):
    """The path to each key at any depth, such as "islands.0.centre". A list's first item stands for all."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        yield from keys(value[0], f"{path}0.")
    for key, item in value.items() if isinstance(value, dict) else ():
        yield path + key
        yield from keys(item, f"{path}{key}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        lines = [f"{json.dumps(each)}: {json.dumps(sorted(keys(answer(each))))}" for each in COMMANDS]
    print("{\n" + ",\n".join(lines) + "\n}")
