"""Stability diagrams, against the energies of single solves and against qarray."""

import itertools
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from builders import ROOT, case, small_dots

import pesca_fem as pf
from pesca_fem.studies.dots import stability as study
from pesca_fem.studies.dots.candidates import promising_changes

AXES = {"P1": np.linspace(0.12, 0.22, 41), "P2": np.linspace(0.21, 0.17, 21)}
QARRAY = """
import json, sys, numpy, qarray
export, voltages = json.load(sys.stdin)
numbers = qarray.DotArray(**export["arguments"]).ground_state_open(numpy.subtract(voltages, export["origin"]))
print(json.dumps(numpy.asarray(numbers).tolist()))
"""


@pytest.fixture(scope="module")
def double():
    return pf.Model(small_dots(refine=0.35))


@pytest.fixture(scope="module")
def diagram(double):
    with pytest.warns(pf.PescaWarning, match="first carrier of 'd1' repels itself"):
        return pf.stability(double, AXES, sensor="aside")


@pytest.mark.slow
def test_no_neighbouring_state_is_lower(double, diagram):
    assert diagram["carriers"].min() == 0 and diagram["carriers"].max() > 3
    for i, j in np.random.default_rng(0).integers(0, [41, 21], (4, 2)):
        voltages, ground = {"P1": AXES["P1"][i], "P2": AXES["P2"][j]}, diagram["carriers"].values[:, i, j]
        states = [
            ground + step for step in itertools.product([0, -1, 1], repeat=2) if min(ground + step) >= 0
        ]
        solutions = [double.solve(voltages, carriers={"d1": a, "d2": b}, exact=True) for a, b in states]
        assert solutions[0].energy <= min(solution.energy for solution in solutions) + 5e-5
        assert diagram["potential"].values[0, i, j] == pytest.approx(
            solutions[0].potential(40, -130), rel=3e-3
        )


@pytest.mark.filterwarnings("ignore:the first carrier")
def test_its_lines_are_the_transitions(double, diagram):
    row = diagram["carriers"].values[:, :, 7]
    for step in np.flatnonzero(np.diff(row).any(axis=0))[[0, -1]]:
        states = [dict(zip(["d1", "d2"], row[:, k], strict=True)) for k in (step, step + 1)]
        found = pf.transition(double, "P1", *states, voltages={"P2": AXES["P2"][7]}).voltage
        assert AXES["P1"][step] - 2e-4 <= found <= AXES["P1"][step + 1] + 2e-4


def test_it_is_stored_whole_and_drawn(diagram, tmp_path):
    diagram.save(tmp_path / "cells.nc")
    diagram.save(tmp_path / "cells.csv")
    again = pf.load_sweep(tmp_path / "cells.nc")
    assert again.data.identical(diagram.data) and again.reduction_error < 0.01
    assert "first carrier" in again.warnings[0]
    assert "2,3" in [text.get_text() for text in again.plot().axes[0].texts]


def test_a_virtual_gate_fills_only_its_own_dot(double):
    found = pf.stability(double, {"vP1": np.linspace(0, 0.08, 21)}, voltages={"P1": 0.2, "P2": 0.2})
    assert np.ptp(found["carriers"].values, axis=1)[0] >= 3 and np.ptp(found["carriers"].values[1]) == 0
    assert found.settings["virtual_gates"]["vP1"]["P2"] < 0
    found.plot()


def test_it_resumes_and_runs_in_processes(double, tmp_path, monkeypatch):
    axes, path = {"P1": np.linspace(0.2, 0.21, 17), "P2": [0.2]}, tmp_path / "line.nc"
    whole, calls = study._readings_in, itertools.count()

    def interrupted(states, block):
        if next(calls):
            raise KeyboardInterrupt
        return whole(states, block)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(study, "_readings_in", interrupted)
        pf.stability(double, axes, path=path)
    assert pf.load_sweep(f"{path}.partial.nc")["carriers"].notnull().sum() == 2 * 9
    resumed = pf.stability(double, axes, path=path, exact=True, executor=2)
    with ThreadPoolExecutor(2) as threads:
        assert resumed["carriers"].equals(pf.stability(double, axes, executor=threads)["carriers"])


@pytest.mark.parametrize("dots", [3, 6, 9])
def test_the_search_ends_where_trying_every_state_does(dots):
    rng, states = np.random.default_rng(dots), np.array([*itertools.product([4, 5, 6], repeat=dots)])
    for _ in range(20):
        between = np.triu(rng.random((dots, dots)) ** 4, 1)
        curvature = np.linalg.inv(np.diag((between + between.T).sum(axis=1) + 0.4) - between - between.T)
        optimum, numbers = rng.uniform(4.5, 5.5, dots), np.full(dots, 5)

        def least(states, optimum=optimum, curvature=curvature):
            return states[(((states - optimum) @ curvature) * (states - optimum)).sum(axis=1).argmin()]

        changes = promising_changes(((numbers - optimum) @ curvature)[None], curvature, numbers)
        assert (least(np.vstack([numbers, numbers + changes])) == least(states)).all()


@pytest.mark.parametrize(
    "name",
    [pytest.param("dot-double", marks=pytest.mark.exhaustive), pytest.param("holes", marks=pytest.mark.slow)],
)
def test_qarray_draws_the_same_honeycomb(name):
    """Where the two differ, each has the other's numbers within a tenth of a cell."""
    from scipy.ndimage import binary_dilation

    if name == "holes":
        model, point, cell = pf.Model(small_dots(carrier="hole")), {"P1": -0.27, "P2": -0.27}, 0.014
    else:
        model, cell = pf.Model(case(name)), 0.033
        point = {"LP": -0.3, "RP": -0.3, "wall": -0.35, "LB": -0.45, "CB": -0.45, "RB": -0.45}
    export, swept = pf.charging(model, point).qarray(), list(point)[:2]
    axes = {gate: point[gate] + cell * np.linspace(-1, 1, 61) for gate in swept}
    ours = pf.stability(model, axes, voltages={gate: point[gate] for gate in list(point)[2:]})["carriers"]
    grid = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    voltages = np.stack(np.broadcast_arrays(*((point | grid)[gate] for gate in export["gates"])), axis=-1)
    # It pins its own NumPy, so `make test-long` gives it an environment of its own.
    done = subprocess.run(
        [ROOT / ".venv" / "qarray" / "bin" / "python", "-c", QARRAY],
        input=json.dumps([export, voltages.tolist()]),
        capture_output=True,
        text=True,
        check=True,
    )
    theirs, ours = np.array(json.loads(done.stdout)), np.moveaxis(ours.values, 0, -1)
    states = np.unique(ours.reshape(-1, 2), axis=0)
    assert len(states) >= 6
    for state in states:
        near = binary_dilation((theirs == state).all(axis=2), np.ones((3, 3)), iterations=3)
        assert near[3:-3, 3:-3][(ours == state).all(axis=2)[3:-3, 3:-3]].all()
