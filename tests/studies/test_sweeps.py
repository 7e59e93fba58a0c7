import csv
import pickle
import warnings

import numpy as np
import pytest
import xarray
from builders import case, coarse, plates, strip

import pesca_fem as pf
from pesca_fem.studies.common import checkpoints
from pesca_fem.studies.common.warm_start import WarmStart

AXES = {"side": np.linspace(-1.6, 0, 21), "middle": np.linspace(-1.6, 0, 15)}


def test_a_map_equals_single_solves_by_the_plain_back_end(wire):
    result, plain = pf.sweep(wire, AXES), pf.Model(wire.device, backend="sparse")
    assert result["density"].dims == ("probe", "side", "middle")
    for i, j in (0, 0), (13, 7), (17, 2), (20, 14):
        point = result.data.isel(side=i, middle=j)
        for name, values in plain.solve({gate: float(point[gate]) for gate in AXES}).probes.items():
            assert float(point["density"].sel(probe=name)) == pytest.approx(values["density"], abs=1e7)
            assert float(point["potential"].sel(probe=name)) == pytest.approx(values["potential"], abs=1e-9)


def test_a_point_of_a_sweep_can_be_solved_again_as_it_is(wire):
    point = pf.sweep(wire, {"side": np.float32([-0.5, 0])}).data.isel(side=0)
    again = wire.solve({"side": point["side"], "middle": np.float32(0)})
    assert again.probe("wire")["density"] == pytest.approx(float(point["density"].sel(probe="wire")))


def test_the_field_and_ganged_gates_are_axes(hall_wire):
    result = pf.sweep(hall_wire, {"side,middle": [-0.4, "-200 mV"], "field": [1.42, 3, 5]}, probes=["wire"])
    expected = hall_wire.solve({"side": -0.2, "middle": -0.2}, field=3).probe("wire")
    assert result["potential"].values[0, 1, 1] == pytest.approx(expected["potential"])
    assert result["field"].units == "T" and result["side,middle"].units == "V"


def test_a_sweep_loads_back_whole_and_opens_in_xarray(wire, tmp_path):
    result = pf.sweep(wire, {"side": [-1, 0]}, voltages={"middle": -0.3}, path=tmp_path / "map.nc")
    loaded = pf.load_sweep(tmp_path / "map.nc")
    xarray.testing.assert_identical(loaded.data, result.data)
    assert loaded.device == wire.device and loaded.settings["voltages"] == {"middle": -0.3}
    assert xarray.load_dataset(tmp_path / "map.nc")["density"].units == "m^-2"
    assert [file.name for file in tmp_path.iterdir()] == ["map.nc"]


def test_csv_holds_a_row_for_each_probe_and_point(wire, tmp_path):
    result = pf.sweep(wire, {"side": [-1, 0], "middle": [-1, -0.5, 0]}, path=tmp_path / "map.csv")
    rows = list(csv.DictReader((tmp_path / "map.csv").read_text().splitlines()))
    assert len(rows) == 30
    for row in rows:
        point = result.data.sel(
            probe=row["probe"], side=float(row["side (V)"]), middle=float(row["middle (V)"])
        )
        assert float(row["density (m^-2)"]) == point["density"]


def count_solves(monkeypatch, fail=None):
    solved, settle = [], WarmStart.settle

    def counting(self, voltages):
        solved.append(voltages)
        if fail:
            fail(len(solved))
        return settle(self, voltages)

    monkeypatch.setattr(WarmStart, "settle", counting)
    return solved


def test_an_interrupted_sweep_resumes_where_it_stopped(wire, tmp_path, monkeypatch):
    def interrupt(count):
        if count == 250:
            assert (tmp_path / "map.nc.partial.nc").exists()
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoints, "_SAVE_EVERY", 0)
        count_solves(patch, interrupt)
        pf.sweep(wire, AXES, path=tmp_path / "map.nc")
    assert not (tmp_path / "map.nc").exists()
    with pytest.raises(pf.InputError, match="unfinished sweep of another"):
        pf.sweep(wire, {"side": AXES["side"]}, path=tmp_path / "map.nc")
    whole, solved = pf.sweep(wire, AXES), count_solves(monkeypatch)
    resumed = pf.sweep(wire, AXES, path=tmp_path / "map.nc")
    assert len(solved) == 21 * 15 - 200
    assert resumed["density"].values == pytest.approx(whole["density"].values, abs=1e7)


def test_a_failed_point_holds_nan_and_loses_no_other(wire, monkeypatch):
    def fail(count):
        if count == 2:
            raise pf.SolveError("no luck")

    count_solves(monkeypatch, fail)
    with pytest.warns(pf.PescaWarning, match="1 of 3 points failed"):
        result = pf.sweep(wire, {"side": [-1, -0.5, 0]})
    assert np.isnan(result["density"].sel(probe="bulk")).values.tolist() == [False, True, False]
    assert result.failures == ["At side = -0.5: no luck"]


def test_a_3d_map_is_the_same_in_other_processes():
    model, axes = pf.Model(coarse(case("qpc-pinned"))), {"split": np.linspace(-3, 0, 9)}
    here, there = (pf.sweep(model, axes, executor=count)["density"].values for count in (1, 2))
    assert there == pytest.approx(here, abs=1e10)


@pytest.mark.parametrize(
    ("axes", "reason"),
    [
        ({"strip": [0, np.nan]}, "not a finite number"),
        ({"strip": []}, "one or more values"),
        ({"field": [1]}, "no effect"),
        ({"strip": [0], "STRIP": [1]}, "twice"),
        ({"strip": np.zeros(10**4), "field": np.zeros(10**4)}, "above the limit"),
    ],
)
def test_a_grid_that_makes_no_sense_is_refused(axes, reason):
    with pytest.raises(pf.InputError, match=reason):
        pf.sweep(pf.Model(strip()), axes)


def test_a_model_that_travels_does_not_repeat_its_warnings():
    with pytest.warns(pf.PescaWarning, match="κ"):
        model = pf.Model(plates(depth=10, mass=0.02))
    with warnings.catch_warnings(action="error"):
        assert pickle.loads(pickle.dumps(model)).kappa == model.kappa
