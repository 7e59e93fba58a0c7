"""Every command gives one kind of result, whose keys are those that were released."""

import contextlib
import inspect
import json
import pickle
import typing

import answers
import numpy as np
import pytest
from builders import ROOT, strip
from matplotlib.figure import Figure

import pesca_fem as pf
from pesca_fem.cli.main import make_parser
from pesca_fem.results import Notice, formats_of

RELEASED = json.loads((ROOT / "tests" / "stored" / "answers-2.json").read_text("utf-8"))
NEWER = [
    "adapt single_gate.toml --of density:centre --tolerance 0.01",
    "batch single_gate.toml --vary layer.spacer.thickness=30,50 --of density:centre --workers 1",
    "traces trace.csv --list",
    "coupling wells.toml --dot left right --set L,R=0.2 --set B=0.15",
    "spectrum wells.toml --dot left --number 2 --count 2 --set L=0.3",
    "sensitivity single_gate.toml --of density:centre --roughness 1",
    "reshape wells.toml --set L=0.3 --move L --want orbital:left=1.1x+-5% --carriers left=0",
    "tune single_gate.toml --want density:centre=0.5x",
]
NO_RESULTS = {pf.Device, pf.Quantity, list[pf.Dot], list[dict[str, str]], dict[str, float]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with contextlib.chdir(folder):
        answers.write_inputs()
    return folder


def assert_common_interface(result, folder):
    assert isinstance(result, pf.Result)
    title = str(result).partition("\n")[0]
    assert title and not title.startswith("<") and result._repr_html_().startswith("<div")
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict()
    if isinstance(result, Notice):
        return
    assert isinstance(result.plot(), Figure)
    several_devices = isinstance(result, pf.Fit) and len(result.devices) > 1
    for suffix in [".json"] if several_devices else formats_of(type(result)):
        result.save(folder / f"saved{suffix}")
        assert (folder / f"saved{suffix}").stat().st_size
    own_json = result.qarray() if isinstance(result, pf.Charging) else result.to_dict()
    assert json.loads((folder / "saved.json").read_text("utf-8")) == own_json


@pytest.mark.parametrize("command", [*RELEASED, *NEWER])
def test_a_command_gives_a_result_with_its_released_keys(command, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    result = answers.result_of(command)
    assert set(RELEASED.get(command, ())) - set(answers.keys(result.to_dict())) <= {"warnings"}
    assert_common_interface(result, tmp_path)


def test_that_is_every_command():
    commands = make_parser()._subparsers._group_actions[0].choices
    assert {command.split()[0] for command in [*RELEASED, *NEWER]} == set(commands)


def test_every_study_returns_an_exported_result():
    functions = [getattr(pf, name) for name in pf.__all__ if inspect.isfunction(getattr(pf, name))]
    kinds = {typing.get_type_hints(function)["return"] for function in [*functions, pf.Fit.predict]}
    assert [kind for kind in kinds - NO_RESULTS if not issubclass(kind, pf.Result)] == []
    assert [kind for kind in kinds - NO_RESULTS if getattr(pf, kind.__name__) is not kind] == []


def test_the_results_that_have_no_command(tmp_path):
    prediction = pf.Prediction(-0.9, 0.004, (-0.93,))
    for result in pf.metallic_limit(pf.Model(strip())), prediction:
        assert_common_interface(result, tmp_path)
    voltage, error, _ = pickle.loads(pickle.dumps(prediction))
    assert (voltage, error) == (prediction.voltage, prediction.error) == (-0.9, prediction.uncertainty)


def test_a_result_prints_what_its_command_does(pesca, tmp_path):
    strip().save("strip.toml")
    result = pf.pinch_off(pf.Model(pf.load("strip.toml")), "strip", "centre")
    words = "pinch-off", "strip.toml", "--sweep", "strip", "--probe", "centre"
    assert pesca(*words) == f"{result}\n"
    assert pesca(*words, "--json") == result.to_dict() | {"warnings": []}
    result.save("picture.PNG")
    assert (tmp_path / "picture.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(pf.InputError, match=r"result\.txt: .* \.vtu or \.npz"):
        result.save("result.txt")


def test_the_two_lever_arms_differ_as_their_labels_say(folder):
    """The arms are C_g / C_ii at fixed Fermi levels and C⁻¹ C_g at fixed numbers."""
    model = pf.Model(pf.load(folder / "dots.toml"))
    voltages = {"P1": 0.3, "P2": 0.32}
    charging = pf.charging(model, voltages)
    capacitances = pf.capacitance(model, voltages)
    maxwell = charging.capacitances.values
    expected = maxwell @ charging.lever_arms.values / maxwell.diagonal()[:, None]
    assert capacitances.lever_arms.values == pytest.approx(expected, rel=1e-3)
    assert not np.allclose(expected, charging.lever_arms.values, rtol=0.05)

    at_probes = pf.lever_arms(model, voltages)
    for result, held in (charging, "numbers"), (capacitances, "Fermi levels"), (at_probes, "Fermi levels"):
        assert result.to_dict()["others_keep"] == result.lever_arms.attrs["others_keep"] == held
        assert f"at fixed {held}" in str(result)
