"""The command's own process puts off some imports. Only a new process can show that."""

import subprocess
import sys

import meshio
import pytest
from builders import case, coarse


def run(script, *words):
    done = subprocess.run([sys.executable, "-c", script, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1].split()


@pytest.mark.filterwarnings("ignore")
def test_a_3d_solve_loads_no_writer_until_it_writes(tmp_path):
    coarse(case("qpc-frozen")).save(device := tmp_path / "contact.toml")
    script = "import sys; from pesca_fem.cli import main; assert main() == 0; print(*sys.modules)"
    parts = {"meshio.vtu", "numpy.f2py.f2py2e", "pyamg.gallery.laplacian"}
    assert not parts & set(run(script, "solve", device, "--set=split=-0.9"))
    assert "meshio.vtu" in run(script, "solve", device, "--set=split=-0.9", "-o", tmp_path / "out.vtu")
    assert meshio.read(tmp_path / "out.vtu").point_data["potential"].min() == pytest.approx(-0.9 - 0.813)


def test_a_postponed_module_works_however_it_is_imported():
    script = """
from pesca_fem.cli.startup import postpone_imports
postpone_imports()
import numpy as np, scipy.spatial
from scipy.spatial.distance import euclidean
from scipy.spatial.transform import Rotation
from numpy.testing import *
assert_allclose(Rotation.from_euler("z", 90, degrees=True).apply([1, 0, 0]), [0, 1, 0], atol=1e-12)
np.testing.assert_equal(scipy.spatial.distance.cdist([[0, 0]], [[5, 12]]), 13)
print(euclidean([0, 0], v=[3, 4]))
"""
    assert run(script) == ["5.0"]
