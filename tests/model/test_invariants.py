"""What every solution obeys, whatever the device."""

import dataclasses

import numpy as np
import pytest
from builders import case, coarse, plates, strip, total_charge

import pesca_fem as pf

SPLIT = {"side": -0.52, "middle": -0.88}
X = np.linspace(-1500, 1500, 301)


@pytest.mark.parametrize("state", ["frozen", "pinned", None])
def test_charge_is_neutral(state):
    device = case("split-wire-bias-cooled" if state == "frozen" else "split-wire")
    solution = pf.Model(device.replace(surface=state and pf.Surface(-0.668, state))).solve(SPLIT)
    net, gross = total_charge(solution)
    assert abs(net) < 1e-10 * gross
    assert solution.fixed_charge == pytest.approx(1.43e16 * 6e-6)
    assert solution.residual < 1e-10


def test_a_frozen_surface_keeps_its_charge(wire):
    assert wire.solve(SPLIT).surface_charge == pytest.approx(wire.solve().surface_charge, rel=1e-12)
    assert wire.solve().potential(2000, z=0) == pytest.approx(-0.668)
    assert wire.solve(SPLIT).potential(200, z=0) < -0.7


def test_each_node_is_a_metal_or_is_empty(wire):
    solution = wire.solve(SPLIT)
    sheet = solution.sheet()
    potential, filled = solution.potential(sheet.points[:, 0]), sheet.density > 0
    assert 0 < filled.sum() < len(filled)
    assert abs(potential[filled]).max() < 1e-10
    assert (potential[~filled] < 0).all() and (sheet.density[~filled] == 0).all()
    assert (sheet.partition == filled).all()


@pytest.mark.parametrize("start", ["dirichlet", "neumann", "random", "earlier"])
def test_the_start_changes_the_work_and_not_the_answer(wire, start):
    solution = wire.solve(
        SPLIT, start=wire.solve({"side": -1.5}) if start == "earlier" else start, history=True
    )
    assert solution.density(X) == pytest.approx(wire.solve(SPLIT).density(X), abs=1e6)
    history = solution.sheet().history
    assert len(history) == solution.iterations <= 15
    assert (history[-1].partition == solution.sheet().partition).all()
    low, high = {"dirichlet": (1, 1), "neumann": (0, 0)}.get(start, (0.2, 0.8))
    assert low <= history[0].partition.mean() <= high


def test_a_solution_on_another_mesh_is_a_start(wire):
    rough = pf.Model(coarse(wire.device)).solve(SPLIT)
    assert wire.solve(SPLIT, start=rough).iterations < wire.solve(SPLIT).iterations


def test_a_mirrored_device_has_the_mirrored_solution():
    def solve(sign):
        gates = [
            pf.Gate("a", polygons=[(sign * 20, 0), (sign * 190, 0), (sign * 60, 40)]),
            pf.Gate("b", x=sorted([-sign * 90, -sign * 300])),
        ]
        device = strip(state="frozen").edit({"domain.vacuum": 300}).replace(gates=gates)
        return pf.Model(device).solve({"a": -0.5, "b": -0.1})

    x = np.linspace(-1000, 1000, 101)
    assert solve(1).potential(x) == pytest.approx(solve(-1).potential(-x), abs=1e-4)
    assert solve(1).depletion_edges() == pytest.approx(-solve(-1).depletion_edges()[::-1], abs=3)


def test_using_the_mirror_symmetry_changes_nothing(wire):
    curve = pf.Ildos.pesca()
    whole = wire.solve(SPLIT, ildos={"2deg": lambda x: curve})
    assert len(wire.discrete.gas_problem().nodes.dofs) < 0.51 * len(whole.sheet().density)
    assert whole.density(X) == pytest.approx(wire.solve(SPLIT).density(-X), abs=1e7)


def test_two_gates_that_mirror_each_other_are_not_merged():
    gates = [pf.Gate("left", x=(-200, -100)), pf.Gate("right", x=(100, 200))]
    solution = pf.Model(strip().replace(gates=gates)).solve({"left": -1})
    assert solution.density(-150) == 0 and solution.density(150) > 1.9e15


@pytest.mark.parametrize("name", ["split-wire-bias-cooled", "split-wire-thomas-fermi", "split-wire-hall"])
def test_holes_mirror_electrons(name):
    device = case(name)
    gates = [dataclasses.replace(g, offset=-g.offset, cooldown_bias=-g.cooldown_bias) for g in device.gates]
    flipped = device.replace(gates=gates).edit(
        {"gas.2deg.carrier": "hole", "layer.doped.dopants": -1.43e16, "surface.potential": 0.668}
    )
    models = pf.Model(device), pf.Model(flipped)
    electrons, holes = (
        models[0].solve({"side": -0.52, "middle": -0.3}),
        models[1].solve({"side": 0.52, "middle": 0.3}),
    )
    assert holes.density(X) == pytest.approx(electrons.density(X), abs=1e7)
    assert holes.potential(X, z=-50) == pytest.approx(-electrons.potential(X, z=-50), abs=1e-9)
    assert (holes.sheet().partition == electrons.sheet().partition).all()
    first, second = (pf.pinch_off(model, "side,middle", "channel").voltage for model in models)
    assert second == pytest.approx(-first, abs=1e-7)


@pytest.mark.parametrize("start", ["dirichlet", "neumann", "random"])
def test_a_device_of_nothing_but_ties_stops(start):
    solution = pf.Model(case("silicon-accumulation")).solve(start=start)
    assert solution.iterations == 1 and not solution.sheet().density.any() and not solution.islands()


@pytest.mark.parametrize("start", ["pesca", "neumann"])
@pytest.mark.parametrize("gas", [{}, {"model": "landau", "mass": 0.067, "field": 2}])
def test_a_gas_with_no_gate_takes_all_the_dopants(start, gas):
    solution = pf.Model(plates(dopants=3e15, **gas).replace(gates=())).solve(start=start)
    assert solution.density(0) == pytest.approx(3e15)


@pytest.mark.parametrize("dopants", [0, -1e15])
def test_an_empty_gas_with_no_gate_has_no_potential(dopants):
    with pytest.raises(pf.SolveError, match="potential is undefined"):
        pf.Model(plates(dopants=dopants).replace(gates=())).solve()


@pytest.mark.parametrize("backend", ["condensed", "multigrid"])
@pytest.mark.parametrize(
    "name", ["split-wire-bias-cooled", "split-wire-thomas-fermi", "split-wire-hall", "qpc-frozen"]
)
@pytest.mark.filterwarnings("ignore:.*narrower than the mesh")
def test_every_back_end_gives_the_plain_ones_answer(name, backend):
    device = coarse(case(name), 0.3 if "qpc" in name else 0.6)
    voltages = {"split": -0.8} if "qpc" in name else {"side": -0.52, "middle": -0.3}
    plain, fast = (pf.Model(device, backend=each).solve(voltages) for each in ("sparse", backend))
    assert fast.sheet().density == pytest.approx(plain.sheet().density, abs=2e10)
    assert fast.nodal.potential == pytest.approx(plain.nodal.potential, abs=1e-7)
    assert fast.gate_charges == pytest.approx(plain.gate_charges, rel=1e-6)


def test_the_default_domain_is_large_enough():
    device = case("split-wire").edit({"probe.bulk": 0})
    wide = device.replace(domain=pf.Domain(x=(-20_000, 20_000), vacuum=20_000))
    first, second = (
        pf.pinch_off(pf.Model(d), "side", "channel").voltage for d in (device.replace(domain={}), wide)
    )
    assert first == pytest.approx(second, rel=1e-3)


@pytest.mark.parametrize("stalls", [False, True])
def test_a_fine_section_gives_one_answer_before_and_after_it_is_condensed(monkeypatch, wire, stalls):
    monkeypatch.setattr("pesca_fem.solver.backends._FINE", 0)
    monkeypatch.setattr("pesca_fem.solver.staged._STALLED", 3 if stalls else 80)
    model, used = pf.Model(wire.device), []
    for side in np.linspace(-0.2, -1.2, 24):
        found, expected = (each.solve({"side": side}).sheet().density for each in (model, wire))
        assert found == pytest.approx(expected, abs=1e9)
        used.append(model.discrete.gas_problem().manager.backend.is_iterative)
    assert (used[0], used[-1]) == (not stalls, False)
