"""The adjoint against finite differences, which are exact within one partition."""

import numpy as np
import pytest
from builders import small_dots

import pesca_fem as pf
from pesca_fem.problem.adjoint import Adjoint
from pesca_fem.problem.loads import WaferChange, terminal_load_numbers


def adjoint_of(assessment):
    problem, settled, _ = assessment.point.state
    return Adjoint(
        problem, problem.curves.conditions(settled.solved), assessment.reading().functional(problem)
    )


@pytest.fixture(scope="module", params=[("electron", 1), ("hole", -1)], ids=lambda each: each[0])
def dots(request):
    """Two dots over dopants and under a frozen surface, and the sign of the voltages that fill them."""
    carrier, sign = request.param
    changes = {"surface.state": "frozen", "layer.spacer.dopants": sign * 1e15}
    return pf.Model(small_dots(carrier=carrier, refine=0.25).edit(changes)), sign


@pytest.mark.filterwarnings("ignore::pesca_fem.PescaWarning")
@pytest.mark.parametrize("carriers", [None, {"d1": 9}, {"d1": 9, "d2": 0}], ids=str)
@pytest.mark.parametrize("spelling", ["density:first", "potential:first", "potential:aside"])
def test_it_gives_the_derivatives_by_a_voltage_and_by_the_dopants(dots, spelling, carriers):
    model, sign = dots
    voltages = {"P1": 0.2 * sign, "P2": 0.21 * sign}
    quantity = pf.quantity(spelling, voltages, carriers=carriers)
    assessment = quantity.assess(model)
    adjoint = adjoint_of(assessment)

    step = 1e-4
    moved = pf.quantity(spelling, voltages | {"P2": voltages["P2"] + step}, carriers=carriers)(model)
    by_voltage = -adjoint.on_electrodes[terminal_load_numbers(model.device)["P2"]]
    assert by_voltage == pytest.approx((moved - assessment.value) / step, rel=0.01)

    point = assessment.point
    doped = type(point)(
        point.discrete, point.problem.with_wafer(WaferChange(dopants=1 + step)), point.voltages
    )
    by_dopants = (
        adjoint.while_warm(point.problem.cooldown.freezing.conditions) @ model.discrete.system.dopants
    )
    assert by_dopants == pytest.approx((quantity.evaluate(doped).value - assessment.value) / step, rel=0.01)


def test_that_of_a_pinch_off_gives_the_slope_of_its_line(wire):
    assessment = pf.quantity("pinch-off:middle", {"side": -0.6}, sweep="middle").assess(wire)
    slopes = -adjoint_of(assessment).on_electrodes[list(terminal_load_numbers(wire.device).values())]
    ends = [
        pf.pinch_off(wire, "middle", "middle", voltages={"side": side}).voltage for side in (-0.6001, -0.5999)
    ]
    expected = {"side": np.diff(ends)[0] / 2e-4, "middle": -1}
    assert slopes == pytest.approx([expected[gate.name] for gate in wire.device.gates], rel=0.01)
