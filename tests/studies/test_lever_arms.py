import closed_forms as exact
import numpy as np
import pytest
from builders import case, coarse, plates

import pesca_fem as pf


def shifted(model, voltages, gate, step=1e-4):
    return [model.solve(voltages | {gate: voltages.get(gate, 0) + sign * step}) for sign in (1, -1)]


@pytest.mark.parametrize("top", [-0.3, 0.3])
@pytest.mark.parametrize(
    "gas", [{}, {"model": "thomas-fermi", "mass": 0.1}, {"carrier": "hole"}, {"model": "graphene"}]
)
def test_between_plates_the_arms_divide_as_the_capacitances(top, gas):
    device = plates(**gas)
    device = device.replace(gates=[*device.gates, pf.Gate("back", below="substrate")])
    result = pf.lever_arms(pf.Model(device), {"top": top})
    upper, lower = exact.plate_capacitance(100, 12.9), exact.plate_capacitance(200, 12.9)
    assert result.arms.values[0] == pytest.approx(np.array([upper, lower]) / (upper + lower))


def test_empty_dot_and_open_gas_agree_with_differences_of_whole_solves():
    model = pf.Model(case("split-wire-thomas-fermi").edit({"probe.lead": 1300}))
    voltages = {"side": -0.52, "middle": -0.88}
    result = pf.lever_arms(model, voltages)
    assert [result.states[name] for name in ("side", "channel", "lead")] == ["empty", "dot", "open"]
    changes = {}
    for gate in voltages:
        up, down = (solution.probes for solution in shifted(model, voltages, gate))
        slope = (up["side"]["potential"] - down["side"]["potential"]) / 2e-4
        assert result.arms.sel(probe="side", gate=gate) == pytest.approx(slope, rel=1e-3, abs=1e-7)
        changes[gate] = up["lead"]["density"] - down["lead"]["density"]
    arms = result.arms.sel(probe="lead")
    assert arms.sel(gate="middle") / arms.sel(gate="side") == pytest.approx(
        changes["middle"] / changes["side"], rel=1e-2
    )
    matrix = pf.capacitance(model, voltages)
    own = min(matrix.islands, key=lambda name: abs(matrix.islands[name].centre[0] + 225))
    assert result.arms.sel(probe="channel").values == pytest.approx(matrix.lever_arms.sel(island=own).values)


def test_the_command_gives_every_gate_at_every_probe_on_levels(pesca, tmp_path):
    device = coarse(case("levels-round"), 0.3)
    device.save("round.toml")
    answer = pesca(
        "lever-arms", "round.toml", "--set", "*=0.2", "-o", "arms.csv", "--plot", "arms.png", "--json"
    )
    assert set(answer["states"].values()) == {"empty"}
    one = pf.Model(device).solve({"P2": 1})
    for probe, arms in answer["lever_arms"].items():
        assert sum(arms.values()) == pytest.approx(1, abs=1e-5)
        assert arms["P2"] == pytest.approx(one.probes[probe]["potential"], abs=1e-5)
    assert len((tmp_path / "arms.csv").read_text().splitlines()) == 1 + len(device.gates)


def test_patterns_name_gates_and_a_name_overrides_them(wire):
    assert wire.solve({"middle": -0.1, "*": -0.3}).voltages == {"side": -0.3, "middle": -0.1}
    assert wire.solve({"*": -0.3, "S???": -0.2}).voltages == {"side": -0.2, "middle": -0.3}
    swept = pf.sweep(wire, {"s*": [-0.2]}, voltages={"*": -0.3})
    assert swept["density"].sel(probe="wire", side=-0.2) == pytest.approx(
        wire.solve({"side": -0.2, "middle": -0.3}).probes["wire"]["density"]
    )
    plain = pf.pinch_off(wire, "side", "side", voltages={"middle": -0.3})
    assert pf.pinch_off(wire, "side", "side", voltages={"*": -0.3}) == plain
    with pytest.raises(pf.InputError, match=r"no gate's name matches 'P\*'.*side, middle"):
        wire.solve({"P*": 1})


def test_a_long_row_has_the_arms_and_the_capacitances_of_a_periodic_one():
    """Its mesh is made in compartments, and all its conductors are solved for at once."""

    def row(count, **changes):
        gates = [pf.Gate(f"g{n}", x=(140 * n - 45, 140 * n + 45), thickness=20) for n in range(count)]
        return pf.Model(
            pf.Device(
                layers=[
                    pf.Layer("barrier", 60, permittivity=12, dopants=3e15),
                    pf.Layer("below", 200, permittivity=12),
                ],
                gases=[pf.Gas(below="barrier")],
                gates=gates,
                probes={f"p{n}": 140 * n + 7 for n in range(count // 2, min(count // 2 + 4, count))},
            ).replace(**changes)
        )

    long, lane = row(20), row(1, domain=pf.Domain(x=(-70, 70), periodic="x"))
    matrix = pf.capacitance(long).matrix
    assert matrix.sel(charge_on="g10", voltage_on=matrix.voltage_on[-1]).item() == pytest.approx(
        pf.capacitance(lane).matrix.values[0, 1], rel=2e-3
    )
    assert abs(matrix.sum("charge_on")).max() < 1e-8 * matrix.max()
    arms = pf.lever_arms(long).lever_arms
    alone = pf.lever_arms(long, probes="p11").lever_arms
    assert arms.sel(probe="p11").values == pytest.approx(alone.values[0], abs=1e-6)
