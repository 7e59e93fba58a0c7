"""The package leaves the process, the console and the user's files as it found them."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from xml.etree import ElementTree

import gmsh
import numpy as np
import pytest
from builders import CASES, ROOT, plates, strip

import pesca_fem as pf
from pesca_fem.problem.discrete import DiscreteDevice

INPUTS = ROOT / "tests" / "inputs"
posix = pytest.mark.skipif(os.name != "posix", reason="it sends signals")


@posix
@pytest.mark.parametrize("meshing", ["mesh()", "t = threading.Thread(target=mesh); t.start(); t.join()"])
def test_signal_handlers_and_the_environment_survive_meshing(meshing):
    script = f"""
import os, signal, threading, pesca_fem as pf
mesh = lambda: pf.Model(pf.load({str(INPUTS / "plate.toml")!r}))
signal.signal(signal.SIGHUP, signal.SIG_IGN)
signal.signal(signal.SIGTERM, lambda *_: print("handled"))
before = os.popen("env").read()
{meshing}
for number in signal.SIGHUP, signal.SIGTERM, signal.SIGPIPE:
    signal.raise_signal(number)
print(os.popen("env").read() == before)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["handled", "True"])


def test_the_users_gmsh_options_neither_change_nor_matter(tmp_path):
    alone = pf.Model(strip()).mesh
    options = {"Mesh.Smoothing": 9, "Mesh.Binary": 1, "Mesh.SubdivisionAlgorithm": 1, "Mesh.ScalingFactor": 2}
    gmsh.initialize(interruptible=False, readConfigFiles=False)
    try:
        for key, value in options.items():
            gmsh.option.setNumber(key, value)
        pf.Model(strip()).mesh.save(tmp_path / "X.MSH")
        assert {key: gmsh.option.getNumber(key) for key in options} == options and gmsh.model.list() == [""]
    finally:
        gmsh.finalize()
    assert np.sort(pf.Model(strip(), mesh=tmp_path / "X.MSH").mesh.points, 0) == pytest.approx(
        np.sort(alone.points, 0)
    )


def test_a_script_beside_a_mesh_is_not_run(tmp_path):
    shutil.copy(INPUTS / "plate.msh", tmp_path)
    (tmp_path / "plate.msh.opt").write_text(f'Printf("run") > "{(tmp_path / "marker").as_posix()}";\n')
    pf.Model(pf.load(INPUTS / "plate.toml"), mesh=tmp_path / "plate.msh")
    assert not (tmp_path / "marker").exists()


@pytest.mark.parametrize("name", ["entre\u0301e", "ä" * 200])
def test_a_name_that_netcdf_cannot_hold_comes_back_whole(tmp_path, name):
    model = pf.Model(plates().edit({"gate.top.name": name}))
    swept = pf.sweep(model, {name: [0.1, 0.2]}, path=tmp_path / "map.nc")
    assert pf.load_sweep(tmp_path / "map.nc").data.identical(swept.data) and name in swept.data.dims


@pytest.mark.slow
@posix
def test_ctrl_c_ends_a_batch_with_what_is_done(tmp_path):
    script = f"""
import pathlib, time, pesca_fem as pf
def slow(model):
    thickness = model.device.layers[0].thickness
    if thickness > 12:
        pathlib.Path(f"begun{{thickness}}").touch()
        time.sleep(100)
    return thickness
device = pf.load({str(INPUTS / "plate.toml")!r})
result = pf.batch(device, {{"layer.cap.thickness": range(11, 19)}}, slow, executor=2)
print(result["value"].values.tolist(), len(result.failures))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    script = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){script}"
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, start_new_session=True, **pipes
    ) as job:
        while len(list(tmp_path.glob("begun*"))) < 2 and job.poll() is None:
            time.sleep(0.1)
        time.sleep(0.5)
        os.killpg(job.pid, signal.SIGINT)
        printed, complaints = job.communicate(timeout=60)
    assert printed.strip() == f"{[11.0, 12.0, *[np.nan] * 6]} 6"
    assert "interrupted after 2 of 8" in complaints and "Traceback" not in complaints


def test_a_series_lists_only_the_frames_of_its_own_run(tmp_path, monkeypatch):
    pf.sweep(model := pf.Model(plates()), {"top": [0.1, 0.2, 0.3, 0.4]}, series=tmp_path / "run.pvd")
    whole = DiscreteDevice.solution

    def failing(self, problem, voltages, *rest):
        if voltages[0] == 0.6:
            raise pf.SolveError("it failed.")
        return whole(self, problem, voltages, *rest)

    monkeypatch.setattr(DiscreteDevice, "solution", failing)
    with pytest.warns(pf.PescaWarning, match="1 of 3 points failed"):
        pf.sweep(model, {"top": [0.5, 0.6, 0.7]}, series=tmp_path / "run.pvd")
    assert {item.get("timestep") for item in ElementTree.parse(tmp_path / "run.pvd").iter("DataSet")} == {
        "0.5",
        "0.7",
    }


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_narrow_console_gets_words_and_no_question_marks(encoding):
    command = [sys.executable, "-m", "pesca_fem", "solve", CASES / "split-wire-hall.toml", "--field", "0.5"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding})
    text = (done.stdout + done.stderr).decode(encoding)
    assert not set(text) & set("?\\") and "(m^-2)" in text and "kappa = " in text and "nu = " in text


def test_factors_are_made_by_the_thread_that_will_free_them(monkeypatch):
    """SuperLU leaks those of any other, which would fill the memory in a long batch."""
    from pesca_fem.solver import direct

    threads, factorise = set(), direct.splu
    monkeypatch.setattr(
        direct, "splu", lambda *args, **keys: threads.add(threading.get_ident()) or factorise(*args, **keys)
    )
    pf.Model(pf.example("split_wire")).solve()
    assert threads == {threading.get_ident()}
