import json
import pickle
import shutil

import closed_forms as exact
import numpy as np
import pytest
from all_parts import DEVICE
from builders import ROOT, coarse

import pesca_fem as pf

STORED = ROOT / "tests" / "stored"
X = np.linspace(-700, 700, 29)


def test_a_solution_loads_back_whole(hall_wire, tmp_path):
    solution = hall_wire.solve({"side": -0.52, "middle": -0.3}, field=2, history=True)
    solution.save(tmp_path / "hall.npz")
    assert all(array.dtype != object for array in np.load(tmp_path / "hall.npz", allow_pickle=False).values())
    for loaded in pf.load_solution(tmp_path / "hall.npz"), pickle.loads(pickle.dumps(solution)):
        for key in (
            "device",
            "voltages",
            "field",
            "iterations",
            "kappa",
            "residual",
            "gate_charges",
            "probes",
        ):
            assert getattr(loaded, key) == getattr(solution, key)
        assert (loaded.potential(X, z=-30) == solution.potential(X, z=-30)).all()
        assert loaded.stripes() == solution.stripes() and loaded.islands() == solution.islands()
        assert (loaded.sheet().ildos[0].density == solution.sheet().ildos[0].density).all()
        assert [step.role.sum() for step in loaded.sheet().history] == [
            step.role.sum() for step in solution.sheet().history
        ]
        assert hall_wire.solve(loaded.voltages, field=2, start=loaded).iterations == 1


@pytest.mark.slow
def test_stored_results_outlive_their_layout_file(tmp_path):
    for name in "double_dot.toml", "double_dot.dxf":
        shutil.copy(ROOT / "geometries" / name, tmp_path)
    model = pf.Model(coarse(pf.load(tmp_path / "double_dot.toml"), 0.2))
    (tmp_path / "double_dot.dxf").unlink()
    solution = model.solve({"wall": -0.6})
    solution.save(tmp_path / "dot.npz")
    pf.sweep(model, {"wall": [-0.6, 0]}, path=tmp_path / "dot.nc", executor=2)
    loaded, swept = pf.load_solution(tmp_path / "dot.npz"), pf.load_sweep(tmp_path / "dot.nc")
    assert loaded.device.geometry.gates == swept.device.geometry.gates == model.device.geometry.gates
    assert (loaded.density(X, 200) == solution.density(X, 200)).all() and not swept.failures


def test_damaged_and_newer_files_are_refused(wire, tmp_path):
    wire.solve().save(tmp_path / "good.npz")
    (tmp_path / "short.npz").write_bytes((tmp_path / "good.npz").read_bytes()[:5000])
    arrays = dict(np.load(tmp_path / "good.npz"))
    np.savez(
        tmp_path / "newer.npz",
        **arrays | {"header": json.dumps(json.loads(str(arrays["header"])) | {"format": 99})},
    )
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], dtype=object))
    for name, cause in ("short", "damaged"), ("pickled", "not a saved solution"), ("newer", "Upgrade"):
        with pytest.raises(pf.InputError, match=cause):
            pf.load_solution(tmp_path / f"{name}.npz")
    with pytest.raises(pf.InputError, match="not a NetCDF file"):
        pf.load_sweep(tmp_path / "good.npz")


@pytest.mark.parametrize(("name", "where"), [("section", (X / 4,)), ("volume", (X / 4, 10))])
def test_solutions_of_format_1_still_open(name, where):
    """These files are never written again. They hold plates 100 nm apart, at 0.3 V."""
    solution = pf.load_solution(STORED / f"{name}-1.npz")
    assert solution.density(*where) == pytest.approx(0.3 * exact.plate_capacitance(100, 12.9))
    assert solution.potential(*where, z=-40) == pytest.approx(0.18)


def test_sweeps_and_devices_of_format_1_still_open():
    swept = pf.load_sweep(STORED / "sweep-1.nc")
    assert swept["density"].values[0] == pytest.approx(
        swept["top"].values * exact.plate_capacitance(100, 12.9)
    )
    assert swept.device.layers[0].thickness == 100
    assert pf.load(STORED / "device-1.toml") == DEVICE


def test_results_of_format_1_keep_the_walls_that_they_were_solved_between():
    """The strip gave no domain, which then ended 15 gas depths beyond it."""
    solution, swept = pf.load_solution(STORED / "open-1.npz"), pf.load_sweep(STORED / "open-1.nc")
    assert solution.device.domain == swept.device.domain == pf.Domain(x=(-1550, 1550), vacuum=1500)
    assert all(island.lead for island in solution.islands())
    assert solution.density(0) == pytest.approx(exact.pinned_strip_density(0, -0.1), rel=2e-3)


def test_results_of_format_2_still_open():
    """The strip between open walls, and empty plates in 3D whose gate is on a level."""
    solution, swept = pf.load_solution(STORED / "open-2.npz"), pf.load_sweep(STORED / "open-2.nc")
    assert solution.device.geometry.bounds == swept.device.geometry.bounds
    assert solution.density(1e5) == pytest.approx(2e15)
    assert swept["density"].values[0] == pytest.approx(
        exact.pinned_strip_density(0, swept["strip"].values), rel=2e-3
    )
    volume = pf.load_solution(STORED / "volume-2.npz")
    assert volume.potential(X / 4, 10, z=-40) == pytest.approx(-0.3, rel=1e-5)
    assert volume.device.levels[0].thickness == 20 and "would form at top = 0 V" in volume.notes[0]


def test_dots_contacts_and_wires_of_format_2_still_open():
    """Plates 100 nm apart: a dot of 100 × 60 nm whose contact is at 0.05 V, and a wire in 5 T."""
    per_volt = exact.plate_capacitance(100, 12.9) * 100e-9 * 60e-9
    dot, cells = pf.load_solution(STORED / "dot-2.npz"), pf.load_sweep(STORED / "dot-2.nc")
    assert dot.device == cells.device == pf.load(STORED / "dot-1.toml")
    assert dot.dots["box"].fixed and dot.dots["box"].voltage == pytest.approx(0.3 - 7 / per_volt)
    assert dot.energy == pytest.approx((7 - 0.25 * per_volt) ** 2 / (2 * per_volt))
    assert (cells["carriers"].values[0] == np.round((cells["top"].values - 0.05) * per_volt)).all()
    wire = pf.load_solution(STORED / "wire-2.npz")
    expected = exact.plate_capacitance(15, 12.9) * (0.027 - exact.cyclotron_voltage(0.2, 5) / 2)
    assert wire.density(0) == pytest.approx(expected, rel=2e-3)
    assert wire.subbands[1] - wire.subbands[0] == pytest.approx(exact.cyclotron_voltage(0.2, 5), rel=0.15)
