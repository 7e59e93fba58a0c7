"""Queues, pipes, and as much of Windows as another system can imitate."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import lab_files as lab
import numpy as np
import pytest
import xarray
from builders import CASES, plates

import pesca_fem as pf

posix = pytest.mark.skipif(os.name != "posix", reason="it sends signals")
PESCA = [sys.executable, "-m", "pesca_fem"]
AXES = {"side": np.linspace(-1.5, 0, 90).round(12), "middle": np.linspace(-1.5, 0, 90).round(12)}


def has_processes(group):
    """Whether any of a process group still runs. One that only waits to be reaped does not."""
    listed = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True).stdout
    return any(int(pgid) == group and state[0] != "Z" for pgid, state in map(str.split, listed.splitlines()))


@pytest.fixture(scope="module")
def whole_map(wire):
    return pf.sweep(wire, AXES)


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    ("workers", "kill", "is_script"), [(1, "kill", False), (2, "kill", True), (2, "killpg", False)]
)
def test_a_terminated_map_resumes_and_leaves_nothing_behind(
    tmp_path, pesca, whole_map, workers, kill, is_script
):
    words = ["map", str(CASES / "split-wire.toml"), "-o", "map.nc", "--workers", str(workers)]
    words += [word for name in AXES for word in ("--sweep", f"{name}=-1.5:0:90")]
    work = f"sys.exit(main({words}))"
    if is_script:
        axes = {name: values.tolist() for name, values in AXES.items()}
        work = f"pf.sweep(pf.Model(pf.load({words[1]!r})), {axes}, path='map.nc', executor={workers})"
    # It reports its first results and then waits, so that the signal always finds it half done.
    script = f"""
import sys, time, pesca_fem as pf
from pesca_fem.cli import main
from pesca_fem.studies.common.checkpoints import Checkpoints
add = Checkpoints.add
Checkpoints.add = lambda *arguments: (add(*arguments), print(flush=True), time.sleep(100))
{work}"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, start_new_session=True, **pipes
    ) as job:
        job.stdout.readline()
        getattr(os, kill)(job.pid, signal.SIGTERM)
        complaints = job.communicate(timeout=60)[1]
    assert job.returncode == (-signal.SIGTERM if is_script else 143) and "Traceback" not in complaints
    deadline = time.monotonic() + 20
    while has_processes(job.pid) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not has_processes(job.pid) and [file.name for file in tmp_path.iterdir()] == ["map.nc.partial.nc"]
    done = np.isfinite(pf.load_sweep("map.nc.partial.nc")["density"].values).mean()
    assert 0 < done < 1

    pesca(*words[:4], *words[6:])
    assert [file.name for file in tmp_path.iterdir()] == ["map.nc"]
    assert pf.load_sweep("map.nc")["density"].values == pytest.approx(whole_map["density"].values, abs=1e6)


def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PESCA, "example"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("encoding", ["cp932", "cp1252"])
def test_help_and_errors_suit_a_narrow_console(encoding):
    for words, status in (["--help"], 0), (["stack", "Größe 表.toml"], 2):
        done = subprocess.run(
            [*PESCA, *words], capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding}
        )
        assert done.returncode == status and b"Traceback" not in done.stderr
        assert "dinger-Poisson" in done.stdout.decode(encoding) or status


def test_names_are_taken_as_typed_and_signs_as_meant(pesca, tmp_path):
    device = plates().replace(gates=[pf.Gate("top – 1\u3000a", z=0, offset=-0.1)])
    device.save(path := tmp_path / "chip – Kopie\u3000.toml")
    path.write_text(path.read_text("utf-8").replace("= -0.1", "=\xa0−0.1"), "utf-8")
    assert pf.load(path) == device
    for gate in "top – 1\u3000a", "top - 1 a":
        answer = pesca("solve", path.name, "––set", f"{gate}=−0.2", "-o", "run 1–2.npz", "--json")
        assert answer["voltages"] == {"top – 1\u3000a": -0.2} and (tmp_path / "run 1–2.npz").exists()


def test_wildcards_are_expanded_without_a_shell(pesca, tmp_path):
    (tmp_path / "run [1]").mkdir()
    for name in "b", "a":
        lab.plain(tmp_path / "run [1]" / f"{name}.csv", lab.sweep())
    assert [point["device"] for point in pesca("traces", "run [1]/*.csv", "--json")["points"]] == ["a", "b"]
    assert "no file matches" in pesca("traces", "*.dat", status=2)


def test_a_folder_with_any_letters_is_never_shown_to_the_netcdf_library(tmp_path, monkeypatch):
    store = xarray.backends.NetCDF4DataStore
    open_path = store.open

    def as_on_windows(filename, *arguments, **keywords):
        assert os.fspath(filename).isascii()
        return open_path(filename, *arguments, **keywords)

    (folder := tmp_path / "Größe 測定").mkdir()
    lab.quantify(tmp_path / "trace.nc", lab.sweep())
    trace = (tmp_path / "trace.nc").rename(folder / "trace.nc")
    monkeypatch.setattr(store, "open", as_on_windows)
    monkeypatch.chdir(folder)
    swept = pf.sweep(pf.Model(plates()), {"top": [0.1, 0.2]}, path="map.nc")
    assert pf.load_sweep("map.nc").data.identical(swept.data)
    assert len(pf.read_traces(trace.name).points) == 1


def test_an_output_that_another_program_holds_takes_another_name(pesca, tmp_path, monkeypatch):
    replace = Path.replace

    def as_on_windows(self, target):
        if target.name == "points.csv":
            raise PermissionError(13, "Access is denied")
        return replace(self, target)

    lab.plain(tmp_path / "a.csv", lab.sweep())
    (tmp_path / "points.csv").write_text("open in a spreadsheet")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    (message,) = pesca("traces", "a.csv", "-o", "points.csv", "--json")["warnings"]
    assert "Wrote points (2).csv" in message and "split (V)" in (tmp_path / "points (2).csv").read_text()
    assert (tmp_path / "points.csv").read_text() == "open in a spreadsheet"
