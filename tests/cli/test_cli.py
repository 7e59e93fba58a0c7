import subprocess
import sys

import closed_forms as exact
import pytest
from builders import CASES

import pesca_fem as pf

WIRE, STRIP = CASES / "split-wire.toml", CASES / "strip-frozen.toml"


def test_solve_writes_its_files_and_reads_well(pesca, tmp_path):
    outputs = ["-o", "w.vtu", "-o", "w.npz", "-o", "w.msh", "--plot", "w.png"]
    text = pesca("solve", WIRE, "--set", "side,middle=−520 mV", *outputs)
    assert "κ = 1.6 %" in text and "Depletion edges" in text
    assert {file.name for file in tmp_path.iterdir()} == {
        "w.vtu",
        "w_gas.vtu",
        "w_gates.vtu",
        "w.npz",
        "w.msh",
        "w.png",
    }
    again = pesca("solve", WIRE, "--set", "side=-0.52", "--set", "middle=-0.52", "--mesh", "w.msh", "--json")
    assert again["probes"]["wire"] == pytest.approx(pf.load_solution("w.npz").probe("wire"))


@pytest.mark.parametrize(
    "kind", ["overview", "potential", "density", "stripes", "history", "ildos", "device", "mesh"]
)
@pytest.mark.parametrize("dimension", [2, 3])
def test_every_kind_of_picture_is_drawn(pesca, tmp_path, kind, dimension):
    device = pf.example("hall_edge" if dimension == 2 else "qpc_round")
    keys = {"mesh.refine": 0.3, "gas.2deg.model": "landau", "gas.2deg.field": 3}
    device.edit(keys).save("device.toml")
    pesca(
        "solve",
        "device.toml",
        "--set",
        f"{device.gates[0].name}=-0.6",
        "--show",
        kind,
        "--plot",
        "figure.svg",
    )
    assert ("(mV)" if kind == "ildos" else "iteration" if kind == "history" else "(nm)") in (
        tmp_path / "figure.svg"
    ).read_text()


def test_a_tolerance_gives_error_bars(pesca):
    found = pesca(
        "pinch-off", STRIP, "--sweep", "strip", "--probe", "centre", "--tolerance", "0.03%", "--json"
    )
    assert abs(found["voltage"] - exact.strip_pinch_off(state="frozen")) <= found["error"] <= 1.03e-4
    solved = pesca(
        "solve", CASES / "strip-pinned.toml", "--set", "strip=-0.2", "--tolerance", "1e-4", "--json"
    )
    centre = solved["probes"]["centre"]
    assert abs(centre["density"] - exact.pinned_strip_density(0, -0.2)) <= centre["density_error"] <= 1.07e11
    message = pesca(
        "pinch-off",
        STRIP,
        "--sweep",
        "strip",
        "--probe",
        "centre",
        "--tolerance",
        "1e-8",
        "--max-unknowns",
        8000,
        status=1,
    )
    assert "The best value is pinch-off of centre = -0.342" in message


def test_a_reading_that_is_exactly_zero_does_not_force_uniform_refinement(pesca):
    """Under PESCA one of each probe's density and potential is zero, and has no error to steer by."""
    path = CASES / "strip-pinned.toml"
    solved = pesca("solve", path, "--set", "strip=-0.2", "--tolerance", "1e-2", "--json")
    alone = pf.adapt(pf.load(path), pf.Quantity.density("centre", {"strip": -0.2}), 1e-2)
    assert solved["unknowns"] == alone.model.unknowns


@pytest.mark.slow
def test_map_phases_and_fit_follow_on_from_each_other(pesca, tmp_path):
    pesca(
        "map",
        WIRE,
        "--sweep",
        "side=-1.6:0:5",
        "--sweep",
        "middle=-1600mV:0:4",
        "-o",
        "map.nc",
        "--plot",
        "map.png",
    )
    assert dict(pf.load_sweep("map.nc")["density"].sizes) == {"probe": 5, "side": 5, "middle": 4}
    probes = ["--probe", "side", "--probe", "middle", "--probe", "channel"]
    ranges = ["--sweep", "side=-1.6:0", "--sweep", "middle=-1.6:0"]
    assert list(
        pesca("phases", WIRE, *ranges, *probes, "-o", "lines.csv", "--plot", "p.png", "--json")["regions"]
    ) == [*"ABCDE"]
    pesca("calibrate", WIRE, "--hall-density", "3e11 cm^-2", "-o", "guess.toml")
    text = pesca("fit", "guess.toml", "lines.csv", "-o", "fitted.toml", "--plot", "fit.png")
    assert "root-mean-square residual" in text and (tmp_path / "fit.png").exists()
    assert pf.load("fitted.toml").layers[1].sheet_dopants == pytest.approx(1.43e16, rel=1e-5)


def test_converge_and_capacitance(pesca, tmp_path):
    study = pesca(
        "converge", STRIP, "--sweep", "strip", "--probe", "centre", "--levels", 3, "--plot", "c.png", "--json"
    )
    assert abs(study["value"] - exact.strip_pinch_off(state="frozen")) <= study["error"]
    assert set(study["sequences"]) == {"1", "2"} and set(study["domain"]) == {"walls", "substrate"}
    answer = pesca("capacitance", STRIP, "-o", "c.csv", "--json")
    assert (
        answer["lever_arms"]["island centre"]["strip"] == pytest.approx(1) and (tmp_path / "c.csv").exists()
    )


def test_an_example_is_copied_with_its_layout_and_never_overwrites(pesca, tmp_path):
    assert "split_wire" in pesca("example")
    assert pesca("example", "double-dot", "--json")["files"] == ["double_dot.toml", "double_dot.dxf"]
    assert len(pf.load("double_dot.toml").gates) == 6
    (tmp_path / "double_dot.toml").write_text("mine")
    assert "exists" in pesca("example", "double_dot", status=2)
    assert (tmp_path / "double_dot.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve", "absent.toml"], "absent.toml: no such file"),
        (["solve", WIRE, "--set", "sde=1"], "unknown gate 'sde'. Did you mean 'side'?"),
        (["solve", WIRE, "--set", "side"], "GATE=VOLTS"),
        (["solve", WIRE, "--set", "side=1", "--set", "side=2"], "twice"),
        (["solve", WIRE, "-o", "absent/w.vtu"], "does not exist"),
        (["solve", WIRE, "-o", "w.xyz"], ".vtu"),
        (["solve", WIRE, "--tolerance", "5"], "out of range"),
        (["map", WIRE, "--sweep", "side=-1:0", "-o", "m.nc"], "FROM:TO:POINTS"),
        (["map", WIRE, "--sweep", "side=-1:0:99999999999", "-o", "m.nc"], "above the limit"),
        (["map", WIRE, "--sweep", "side=-1:0:3"], "would be lost"),
        (["fit", WIRE, CASES / "split-wire-lines.csv", "--free", "dopants,surface,offset"], "Fix one"),
        (["calibrate", WIRE, "--hall-density", "2e11"], "needs its unit"),
    ],
)
def test_bad_input_exits_with_2(pesca, words, cause):
    assert cause in pesca(*words, status=2)


def test_the_real_command_prints_only_json_and_loads_nothing_heavy():
    heavy = ["matplotlib", "xarray", "pyamg", "ezdxf", "gdstk", "netCDF4", "loky", "scipy.optimize"]
    script = (
        "import sys; from pesca_fem.cli import main; status = main(sys.argv[1:]); "
        f"sys.exit(status or [name for name in {heavy} if name in sys.modules] or 0)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "solve", WIRE, "--json"], capture_output=True, text=True
    )
    assert (
        (done.returncode, done.stderr) == (0, "")
        and done.stdout.startswith("{")
        and done.stdout.count("\n") == 1
    )


@pytest.mark.parametrize(
    ("failing", "words", "cause"),
    [
        ("problem.discrete.assemble", ["solve", WIRE], "while solving. Lower refine"),
        ("studies.traces.readers.text.count_lines", ["traces", WIRE], "while reading the data"),
        (
            "studies.maps.sweep.Checkpoints",
            ["map", WIRE, "--sweep", "side=-1:0:3", "-o", "m.nc"],
            "fewer points",
        ),
    ],
)
def test_lack_of_memory_is_put_down_to_its_cause(pesca, monkeypatch, failing, words, cause):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr(f"pesca_fem.{failing}", exhaust)
    assert cause in pesca(*words, status=1)
