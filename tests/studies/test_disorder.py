import closed_forms as exact
import numpy as np
import pytest
from builders import strip

import pesca_fem as pf
from pesca_fem.solver.problem import NodeConditions
from pesca_fem.studies.disorder.dopants import RandomDopants

DOPANTS, GAS, HALF_WIDTH = 4e15, 60, 500


def planar(surface=None, half_width=HALF_WIDTH, **mesh):
    """Dopants from 20 to 30 nm deep, under a wide gate or a free surface."""
    span = -half_width, half_width
    return pf.Device(
        layers=[
            pf.Layer("cap", 20, permittivity=12),
            pf.Layer("doped", 10, permittivity=12, dopants=DOPANTS),
            pf.Layer("spacer", GAS - 30, permittivity=12),
            pf.Layer("substrate", 600, permittivity=12),
        ],
        gases=[pf.Gas(below="spacer")],
        gates=[] if surface else [pf.Gate("top", z=0)],
        surface=surface,
        domain=pf.Domain(x=span, y=span, vacuum=0, mirrors=("x", "y", "floor")),
        probes={"centre": (0, 0)},
        mesh=pf.Meshing(**mesh),
    )


@pytest.mark.parametrize("refine", [0.5, pytest.param(1, marks=pytest.mark.slow)])
def test_the_variance_of_the_potential_is_that_of_uncorrelated_charges(refine):
    model = pf.Model(planar(refine=refine, focus=[{"x": (-400, 400), "y": (-400, 400)}]))
    smooth, dopants = model.discrete.gas_problem(mirrored=False), RandomDopants(model.discrete)
    (sheet,), (index,) = smooth.nodes.sheets.values(), smooth.nodes.index.values()
    inner = index[abs(sheet.points).max(axis=1) < 350]
    changes = [smooth.with_charge(dopants.load(0, n)).cooldown.at_zero.origin.potential for n in range(100)]
    expected = np.mean([exact.dopant_variance(DOPANTS, depth, GAS, 12) for depth in np.arange(20.5, 30)])
    assert np.mean(np.square(changes)[:, inner]) == pytest.approx(expected, rel=0.1)


def test_a_frozen_surface_screens_the_dopants_as_it_cools():
    model = pf.Model(planar(pf.Surface(0, "frozen"), 100, refine=0.5))
    smooth, load = model.discrete.gas_problem(mirrored=False), RandomDopants(model.discrete).load(0, 0)
    problem = smooth.with_charge(load)
    conditions, loads = (
        NodeConditions.grounded(np.ones(len(smooth.signs), dtype=bool)),
        problem.loads(np.zeros(0)),
    )
    charge = loads.absolute(
        problem.backend.solve(loads.relative(conditions), loads.coefficients)
    ).charge.sum()
    # Between two planes, each charge induces on the gas the share of its depth.
    induced = load @ -model.discrete.space.points[:, 2] / GAS
    assert charge - smooth.cooldown.at_zero.origin.charge.sum() == pytest.approx(induced, rel=0.01)


def test_the_spread_is_seeded_and_of_the_size_of_the_potential(pesca):
    planar(half_width=150, refine=0.6, focus=[{"x": (-150, 150), "y": (-150, 150)}]).save("a.toml")
    words = "spread", "a.toml", "--sweep", "top", "--probe", "centre", "--json", "--workers", 1
    many, few = pesca(*words, "--samples", 24, "--plot", "a.png"), pesca(*words, "--samples", 2)
    assert many["uniform"] == pytest.approx(-DOPANTS * 25 / GAS / exact.plate_capacitance(GAS, 12), rel=1e-3)
    assert few["voltages"] == pytest.approx(many["voltages"][:2], abs=1e-4)
    # The gas has puddles when the probe empties, so the spread lies between those of an empty and a full one.
    k = np.linspace(1e-5, 0.5, 5000)
    induced = DOPANTS * 1e18 * np.trapezoid(k * (np.sinh(25 * k) / np.sinh(GAS * k)) ** 2, k) / (2 * np.pi)
    empty, full = exact.dopant_variance(DOPANTS, 25, GAS, 12), induced / exact.plate_capacitance(GAS, 12) ** 2
    assert empty < many["deviation"] ** 2 < full
    assert pesca(*words, "--samples", 2, "--seed", 1)["voltages"] != pytest.approx(few["voltages"], abs=1e-4)


def test_a_section_and_a_device_without_dopants_are_refused():
    with pytest.raises(pf.InputError, match="each dopant would be a line"):
        pf.spread(pf.Model(strip()), "strip", "centre")
    with pytest.raises(pf.InputError, match="no dopants"):
        pf.spread(pf.Model(planar().edit({"layer.doped.dopants": 0})), "top", "centre")


def test_dopants_that_touch_the_gas_are_warned_of():
    device = planar(half_width=60, refine=0.6).edit({"layer.spacer.dopants": "1e17 cm^-3"})
    with pytest.warns(pf.PescaWarning, match="dopants reach the gas"):
        pf.spread(pf.Model(device), "top", "centre", samples=2)


def test_too_many_samples_are_refused():
    with pytest.raises(pf.InputError, match="1,000,000,000 samples is above the limit"):
        pf.spread(pf.Model(planar(half_width=60, refine=0.3)), "top", "centre", samples=10**9)
