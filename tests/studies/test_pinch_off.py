import closed_forms as exact
import numpy as np
import pytest
from builders import case, plates, strip
from scipy.optimize import bisect

import pesca_fem as pf
from pesca_fem.meshing.automatic import make_mesh


@pytest.mark.parametrize("name", ["split-wire", "split-wire-thomas-fermi", "split-wire-hall"])
@pytest.mark.filterwarnings("ignore:.*narrower than the mesh")
def test_it_agrees_with_bisection_on_the_density(name):
    model = pf.Model(case(name))
    found = pf.pinch_off(model, "side", "channel", voltages={"middle": -0.9})

    def is_open(side):
        return (model.solve({"side": side, "middle": -0.9}).probe("channel")["density"] > 0) - 0.5

    assert found.voltage == pytest.approx(bisect(is_open, -2, 0, xtol=1e-6), abs=3e-6)
    assert 150 < abs(found.position[0]) < 400


def test_a_threshold_above_zero_is_found():
    model = pf.Model(plates().edit({"gate.top.offset": -0.7}))
    assert pf.pinch_off(model, "top", 0).voltage == pytest.approx(0.7)


def test_a_channel_in_a_section_is_cut_under_the_gate():
    found = pf.pinch_off(pf.Model(strip()), "strip", between=[-700, 900])
    assert found.voltage == pytest.approx(exact.strip_pinch_off(), rel=1.5e-3)
    assert found.position == pytest.approx((0,), abs=5)


def test_the_saddle_is_found_away_from_the_line_between_the_probes(contact):
    shifted = [
        [(x + 230, min(max(y + 170, -1000), 1000) if abs(y) < 999 else y) for x, y in ring]
        for ring in (
            [(-120, 160), (120, 160), (120, 1000), (-120, 1000)],
            [(-120, -160), (120, -160), (120, -1000), (-120, -1000)],
        )
    ]
    model = pf.Model(contact.device.edit({"gate.split.polygons": shifted}))
    found = pf.pinch_off(model, "split", between=["source", "drain"])
    assert found.voltage == pytest.approx(-2.1799, rel=0.01)
    assert np.hypot(*np.subtract(found.position, (230, 170))) < 40
    assert len(found.solution.islands()) == 2
    assert len(model.solve({"split": found.voltage + 0.01}).islands()) == 1


@pytest.mark.filterwarnings("ignore:gate .top. has no effect")
def test_a_screened_gate_cannot_pinch_off():
    gates = [pf.Gate("shield", z=-50), pf.Gate("top", x=(-50, 50))]
    for shield, words in (0.2, "still carriers at -100 V"), (-0.2, "no carriers to remove"):
        with pytest.raises(pf.SolveError, match=f"sweeping top cannot pinch off the probe 'centre'.*{words}"):
            pf.pinch_off(
                pf.Model(plates().replace(gates=gates)), "top", "centre", voltages={"shield": shield}
            )


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"sweep": "sied", "probe": "wire"}, "Did you mean 'side'"),
        ({"sweep": "side"}, "either a probe"),
        ({"sweep": "side", "probe": 9000}, "outside the domain"),
        ({"sweep": "side", "probe": "wire", "voltages": {"side": 1}}, "both swept and set"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(wire, arguments, reason):
    with pytest.raises(pf.InputError, match=reason):
        pf.pinch_off(wire, **arguments)


def test_gas_that_passes_round_the_gates_is_no_channel():
    device = strip(depth=40, state="frozen").replace(
        gates=[pf.Gate("split", x=(-50, 50), y=[(-150, -40), (40, 150)])],
        domain=pf.Domain(x=(-600, 600), y=(-600, 600), vacuum=0, mirrors=["x", "y", "floor"]),
        probes={"source": (-200, 0), "drain": (200, 0)},
        mesh=pf.Meshing(refine=0.4),
    )
    with pytest.warns(pf.PescaWarning, match="no channel's pinch-off"):
        pf.pinch_off(pf.Model(device), "split", between=["source", "drain"])


def test_the_wider_of_two_contacts_in_a_row_is_meshed_as_well_as_it_is_alone():
    """With the elements that its far edges alone would give it, a riser is off by half a step."""
    wide = pf.Gate("wide", x=(700, 820), y=[(-700, -230), (251, 700)])
    narrow = pf.Gate("narrow", x=(-60, 60), y=[(-700, -100), (100, 700)])
    device = pf.Device(
        layers=[
            pf.Layer("spacer", 60, permittivity=12, dopants=2e15),
            pf.Layer("below", 600, permittivity=12),
        ],
        gases=[pf.Gas(below="spacer", mass=0.067)],
        gates=[wide],
        surface=pf.Surface(0, "pinned"),
        domain=pf.Domain(x=(-400, 1400), y=(-700, 700), mirrors=("x", "y", "floor")),
        probes={"source": (-300, 0), "drain": (1300, 0)},
    )
    nodes_at_saddle = []
    for gates in [wide], [narrow, wide]:
        points = make_mesh(device.replace(gates=gates)).points
        nodes_at_saddle.append(np.sum(np.hypot(*(points - [760, 10]).T) < 40))
    assert nodes_at_saddle[0] > 100 and nodes_at_saddle[1] == pytest.approx(nodes_at_saddle[0], rel=0.2)
