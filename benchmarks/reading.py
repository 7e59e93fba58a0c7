"""Read a million rows in each lab format. Each step has a process of its own, for its peak memory."""

import sys
import time
from pathlib import Path

import numpy as np
from timing import Rows, run

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import lab_files

import pesca_fem as pf

WRITERS = {writer.__name__: writer for writer in lab_files.WRITERS}
FEW, MANY = 100_000, 1_000_000


def reading(folder: Path) -> Rows:
    """The peer is NumPy's `loadtxt`, on the plain table. Times leave out the start-up."""
    peer = None
    for name in WRITERS:
        few, many = (
            run(__file__, "write", folder, name, rows).output.splitlines()[-1] for rows in (FEW, MANY)
        )
        peer = peer or float(run(__file__, "loadtxt", many).output)
        short, long = (run(__file__, "read", few, path) for path in (few, many))
        seconds = float(long.output)
        yield (
            f"`read_traces`, a million rows, {name}",
            f"{seconds:.1f} s, {long.megabytes:.0f} MB",
            f"`loadtxt`, {peer:.2f} s",
            f"{seconds / peer:.1f}×, and {seconds / float(short.output):.1f}× the time of a tenth of the "
            "rows",
        )


def write(folder: str, name: str, rows: str) -> Path:
    (own := Path(folder) / rows).mkdir(exist_ok=True)
    return lab_files.written(own, WRITERS[name], lab_files.sweep(int(rows)))


def read(warm_up: str, path: str) -> float:
    pf.read_traces(warm_up)
    start = time.perf_counter()
    (point,) = pf.read_traces(path).points
    np.testing.assert_allclose(point.voltages["split"], -0.08, atol=1e-3)
    return time.perf_counter() - start


def loadtxt(path: str) -> float:
    start = time.perf_counter()
    np.loadtxt(path, delimiter=",", skiprows=1)
    return time.perf_counter() - start


if __name__ == "__main__":
    print({"write": write, "read": read, "loadtxt": loadtxt}[sys.argv[1]](*sys.argv[2:]))
