"""Tuning, held against closed forms and against fresh solves by the other studies."""

import answers
import numpy as np
import pytest
import random_tunings
from builders import ROOT, strip, two_wells

import pesca_fem as pf
from pesca_fem.studies.few.meshes import model_for_waves
from pesca_fem.studies.tuning.step import LinearRows, step_towards

pytestmark = pytest.mark.filterwarnings("ignore:.*which is more than the mesh does")

CAPACITY = 8.8541878e-12 * 12 / 1.602176634e-19 / 1e-9  # carriers per m² and V, through 1 nm of ε = 12


def sandwich(top=40, bottom=120):
    """An empty gas between two wide gates, so that n = C_top V_top + C_back V_back."""
    return pf.Device(
        layers=[pf.Layer("above", top, permittivity=12), pf.Layer("below", bottom, permittivity=12)],
        gases=[pf.Gas(below="above")],
        gates=[pf.Gate("top", x=(-100, 100), offset=-0.1), pf.Gate("back", x=(-100, 100), below="below")],
        domain=pf.Domain(x=(-100, 100), vacuum=0),
        probes={"p": 0},
    )


def test_an_empty_gas_is_filled_with_the_least_move():
    """The nearest point of a line lies along its normal, which is (C_top, C_back)."""
    tuning = pf.tune(sandwich(), {"density:p": "2e11 cm^-2"})
    normal = CAPACITY / np.array([40, 120])
    expected = (2e15 + 0.1 * normal[0]) * normal / (normal @ normal)
    assert [*tuning.voltages.values()] == pytest.approx(expected, rel=2e-3)
    assert tuning.controls["vtop"] == ("density at p", pytest.approx(normal[0], rel=1e-3))
    assert tuning.virtual_gates.sel(virtual="vback").values == pytest.approx([-1 / 3, 1], rel=1e-3)


def test_a_gate_at_its_limit_leaves_the_rest_to_the_other():
    tuning = pf.tune(sandwich(), {"density:p": 2e15}, limits={"top": (0, "150 mV")})
    assert [*tuning.voltages.values()] == pytest.approx([0.15, 120 * (2e15 / CAPACITY - 0.05 / 40)], rel=2e-3)


def test_a_limit_that_forbids_a_wish_is_named():
    with pytest.raises(
        pf.SolveError, match=r"density at p is .* where 2e\+15 is wanted.*limit of top at 0.15 V"
    ):
        pf.tune(sandwich(), {"density:p": 2e15}, "top", limits={"top": (0, 0.15)})


def test_wishes_that_conflict_are_not_tuned():
    device = sandwich().replace(probes={"p": 0, "q": 50})
    with pytest.raises(pf.SolveError, match="act alike"):
        pf.tune(device, {"density:p": 2e15, "density:q": 1e15})


def test_a_multiple_counts_from_the_start():
    tuning = pf.tune(sandwich(), {"density:p": "2x"}, "top", voltages={"top": 0.3})
    assert tuning.voltages == pytest.approx({"top": 0.5, "back": 0}, rel=1e-3)


def test_a_step_keeps_an_inequality_that_it_would_break():
    """The nearest point of x + y = 2 that has x ≤ 0.5."""
    linear = LinearRows(
        np.array([-200.0]), np.array([[100.0, 100]]), np.array([50.0]), np.array([[-100.0, 0]])
    )
    step = step_towards(np.zeros(2), linear, np.full(2, -9), np.full(2, 9))
    assert step == pytest.approx([0.5, 1.5], abs=1e-4)


def test_the_file_serves_other_commands_and_gives_way_to_their_flags(pesca):
    sandwich().save("d.toml")
    pesca(
        "tune",
        "d.toml",
        "--want",
        "density:p=2e11cm^-2",
        "--free",
        "top",
        "--set",
        "back=0.12",
        "-o",
        "v.toml",
    )
    solved = pesca("solve", "d.toml", "--voltages", "v.toml", "--json")
    assert solved["probes"]["p"]["density"] == pytest.approx(2e15, rel=1e-3)
    solved = pesca("solve", "d.toml", "--voltages", "v.toml", "--set", "b*=0", "--json")
    assert solved["probes"]["p"]["density"] == pytest.approx(2e15 - CAPACITY * 0.001, rel=1e-3)
    closing = pesca("pinch-off", "d.toml", "--voltages", "v.toml", "--sweep", "top", "--probe", "p", "--json")
    assert closing["voltage"] == pytest.approx(0.1 - 0.04, abs=1e-4)

    varied = "--vary", "layer.above.thickness=20,60", "--of", "voltage:top", "--workers", "1"
    retuned = pesca("batch", "d.toml", "--retune", "v.toml", *varied, "--json")
    expected = 0.1 + np.array([20, 60]) * (2e15 / CAPACITY - 0.001)
    assert retuned["value"] == pytest.approx(expected, rel=1e-3)
    wish = "--want", f"voltage:top={expected[1]}", "--vary", "layer.above.thickness"
    assert pesca("design", "d.toml", "--retune", "v.toml", *wish, "--json")["value"] == pytest.approx(
        60, rel=0.01
    )


def test_a_retuned_voltage_shows_a_change_far_below_the_tolerance():
    tuning = pf.tune(sandwich(), {"density:p": 2e15}, "top")
    retuned = pf.retuned("voltage:top", tuning)
    change = retuned(pf.Model(sandwich(top=40.004))) - retuned(pf.Model(sandwich()))
    assert change == pytest.approx(0.004 * 2e15 / CAPACITY, rel=0.1)


def test_the_first_format_of_voltages_opens():
    path = ROOT / "tests" / "stored" / "voltages-1.toml"
    assert pf.load_voltages(path) == {"top": 0.18, "back": 0.12}
    expected = 0.1 + 20 * (2e15 / CAPACITY - 0.001)
    assert pf.retuned("voltage:top", path)(pf.Model(sandwich(top=20))) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--want carriers:centre=1", "no dots"),
        ("--want density:centre=1e15 --free g", "'g'"),
        ("--want density:centre=1e15 --limit strip=1", "GATE=LOW:HIGH"),
        ("--want density:centre=1e15 --limit strip=1:1", "no room"),
        ("--want density:nowhere=1e15", "'nowhere'"),
        ("--want density:centre=1e15 --voltages s.toml", r"s.toml: it has no table \[voltages\]"),
        ("--want density:centre=1e15 --voltages v.toml", "v.toml: .*'other'"),
    ],
)
def test_bad_input_is_named(words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    strip().save("s.toml")
    (tmp_path / "v.toml").write_text("[voltages]\nother = 1\n", "utf-8")
    with pytest.raises(pf.InputError, match=message):
        answers.result_of(f"tune s.toml {words}")


def test_many_holes_are_the_ground_state_of_their_closed_dots():
    model = pf.Model(two_wells(0.35, "hole"))
    numbers = {"left": 3, "right": 4}
    tuning = pf.tune(model, {f"carriers:{dot}": number for dot, number in numbers.items()})
    solution = model.solve(tuning.voltages, carriers=numbers)
    assert [dot.voltage for dot in solution.dots.values()] == pytest.approx([0, 0], abs=1e-4)
    assert len(solution.islands()) == 2

    # A virtual plunger moves its own dot's Fermi level alone.
    step = 1e-3 * tuning.virtual_gates.sel(virtual="vL").to_series()
    moved = model.solve({gate: tuning.voltages[gate] + step[gate] for gate in "LBR"}, carriers=numbers)
    shifts = [moved.dots[dot].voltage - solution.dots[dot].voltage for dot in numbers]
    assert shifts == pytest.approx([1e-3 * tuning.controls["vL"][1], 0], abs=3e-6)


def test_a_dot_that_is_to_stay_empty_does():
    model = pf.Model(two_wells(0.35))
    tuning = pf.tune(model, {"carriers:*": 0, "carriers:left": 3}, voltages={"R": 0.6})
    assert [dot.carriers for dot in model.solve(tuning.voltages).dots.values()] == pytest.approx(
        [3, 0], abs=0.02
    )


def test_dots_that_cannot_be_kept_apart_are_not_tuned():
    with pytest.raises(pf.SolveError, match="merges with"):
        pf.tune(two_wells(0.3), {"carriers:*": 6}, "L,R", voltages={"B": 1.2})


@pytest.mark.slow
def test_a_virtual_barrier_moves_the_coupling_and_not_the_detuning():
    model = model_for_waves(two_wells(0.5))
    tuning = pf.tune(model, {"carriers:*": 1, "coupling:left,right": "20 ueV"}, quantum=True)
    here = pf.coupling(model, "left,right", tuning.voltages)
    assert here.tunnel_coupling == pytest.approx(2e-5, rel=0.02)
    assert random_tunings.holds_one_each(model, ["left", "right"], tuning.voltages)

    step = 2e-3 * tuning.virtual_gates.sel(virtual="vB").to_series()
    there = pf.coupling(model, "left,right", {gate: tuning.voltages[gate] + step[gate] for gate in "LBR"})
    assert there.tunnel_coupling - here.tunnel_coupling == pytest.approx(
        2e-3 * tuning.controls["vB"][1], rel=0.1
    )
    # The real barrier would move each level by 0.2 meV.
    assert [*there.levels.values()] == pytest.approx([*here.levels.values()], abs=2e-5)


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", [0, 1, 2, 21])
def test_a_random_array_is_tuned_from_zero(seed):
    assert random_tunings.trial(seed, refine=0.5) == "tuned"
