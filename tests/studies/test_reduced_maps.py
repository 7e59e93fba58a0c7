"""Large 3D maps, against full solves, and the channel between two probes."""

import warnings

import closed_forms as exact
import numpy as np
import pytest
from builders import CASES, case, coarse, extruded, strip

import pesca_fem as pf
from pesca_fem.studies.maps import probes as recording

CHANNEL = ("source", "drain")


def worst_difference(model, swept, voltages, count=4):
    """At a few points, as a share of the largest density."""
    rng, misses = np.random.default_rng(0), []
    for _ in range(count):
        point = swept["density"].isel(
            {axis: rng.integers(size) for axis, size in swept["density"][0].sizes.items()}
        )
        probes = model.solve(
            voltages | {axis: point[axis].item() for axis in point.coords if axis != "probe"}
        ).probes
        misses += [probes[name]["density"] - point.sel(probe=name).item() for name in point["probe"].values]
    return np.abs(misses).max() / swept["density"].max()


def test_a_strip_has_its_closed_form():
    swept = pf.sweep(pf.Model(extruded(strip())), {"strip": np.linspace(-0.4, 0.2, 90)})
    assert swept["density"].values[0] == pytest.approx(
        exact.pinned_strip_density(0, swept["strip"].values), abs=1e13
    )
    assert swept.reduction_error < 0.0025


@pytest.mark.slow
def test_workers_and_a_dask_cluster_get_the_reduced_model():
    from distributed import Client

    model = pf.Model(
        coarse(case("qpc-frozen")).edit({"gas.2deg.mass": 0.067, "gas.2deg.model": "thomas-fermi"})
    )
    arguments = model, {"split": np.linspace(-1, -0.3, 90)}
    here = pf.sweep(*arguments, between=CHANNEL, executor=1)
    with Client(n_workers=1, threads_per_worker=2, processes=False, dashboard_address=None) as client:
        for executor in 2, client:
            there = pf.sweep(*arguments, between=CHANNEL, executor=executor)
            for name in "density", "channel_density":
                assert there[name].values == pytest.approx(here[name].values, abs=1e10)
        assert client.cluster.scheduler.n_tasks >= 15


@pytest.mark.parametrize(
    "changes",
    [{}, {"gas.2deg.model": "thomas-fermi"}, {"domain.x": (-900, 1000), "gate.split.cooldown_bias": 0.2}],
    ids=["mirrored", "thomas-fermi", "bias-cooled"],
)
def test_a_point_contact_under_a_frozen_surface(changes):
    model = pf.Model(coarse(case("qpc-frozen")).edit({"gas.2deg.mass": 0.067} | changes))
    swept = pf.sweep(model, {"split": np.linspace(-1.3, 0, 131)}, between=CHANNEL)
    assert swept.reduction_error is not None and worst_difference(model, swept, {}) < 0.005
    first_open = swept["split"][(swept["channel_density"] > 0).values].min()
    assert first_open - 0.01 < pf.pinch_off(model, "split", between=CHANNEL).voltage < first_open


@pytest.mark.slow
def test_a_gas_that_reaches_to_infinity_is_reduced():
    slanted = [
        [(-60, 60), (25, 70), (130, 300), (-90, 320)],
        [(-25, -60), (70, -80), (120, -280), (-150, -260)],
    ]
    device = pf.Device(
        layers=[
            pf.Layer("barrier", 45, permittivity=12.5, dopants=1.2e16),
            pf.Layer("substrate", 3e5, permittivity=13.9),
        ],
        gases=[pf.Gas("2deg", below="barrier")],
        surface=pf.Surface(-0.2),
        gates=[
            pf.Gate(name, polygons=[shape], offset=-0.2) for name, shape in zip("ab", slanted, strict=True)
        ],
        probes={"neck": (0, 0), "lead": (300, -40)},
        domain=pf.Domain(y="open"),
    )
    model, axis = pf.Model(coarse(device)), np.linspace(-1, 0, 11)
    swept = pf.sweep(model, {"a": axis, "b": axis})
    assert swept.reduction_error is not None and worst_difference(model, swept, {}, 8) < 0.005


@pytest.mark.slow
def test_landau_levels_under_a_swept_contact_are_right_between_the_checks():
    device = pf.Device(
        layers=[
            pf.Layer("barrier", 45, permittivity=12.5, dopants=1e16),
            pf.Layer("substrate", 3e4, permittivity=13.9),
        ],
        gases=[pf.Gas("2deg", below="barrier", model="landau", mass=0.04, field=2)],
        surface=pf.Surface(-0.2),
        gates=[
            pf.Gate("bar", polygons=[[(-60, -400), (30, -400), (70, 400), (-20, 400)]], offset=-0.2),
            pf.Gate("plunger", x=[150, 260], y=[-30, 120], offset=-0.2),
        ],
        contacts=[pf.Contact("right", polygons=[[(-15, -400), (500, -400), (500, 400), (25, 400)]])],
        probes={"left": (-200, 0), "dot": (200, 40)},
        domain=pf.Domain(x=(-500, 500), y=(-400, 400), mirrors=("x", "y")),
    )
    axes = {"plunger": np.linspace(-0.5, 0, 10), "right": np.linspace(-0.05, 0.05, 9)}
    model = pf.Model(coarse(device, 0.4))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.PescaWarning)  # the mesh is too coarse for the stripes
        fast = pf.sweep(model, axes, voltages={"bar": -0.8})
        some = {"plunger": axes["plunger"][1::3], "right": axes["right"][::2]}
        full = pf.sweep(model, some, voltages={"bar": -0.8}, executor=1)
    assert fast.reduction_error is not None and full.reduction_error is None
    assert abs(fast["density"].sel(some) - full["density"]).max() < 0.005 * full["density"].max()


@pytest.mark.slow
def test_holes_under_three_levels_resume_after_ctrl_c(tmp_path, monkeypatch):
    model, held = pf.Model(coarse(case("levels-round"), 0.3)), {"S": 0.1, "B1": 0.4, "B2": 0.8, "B3": 0.4}
    axes, solve = (
        {"P1": np.linspace(-0.7, 0, 23), "P2": np.linspace(0, -0.7, 17)},
        recording.ReducedRecorder.__call__,
    )
    segments = []

    def interrupted(self, segment):
        segments.append(len(segment.indices))
        if len(segments) == 2:
            raise KeyboardInterrupt
        return solve(self, segment)

    monkeypatch.setattr(recording.ReducedRecorder, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        pf.sweep(model, axes, voltages=held, path=tmp_path / "map.nc")
    pf.sweep(model, axes, voltages=held, path=tmp_path / "map.nc")
    swept = pf.load_sweep(tmp_path / "map.nc")
    assert segments == [200, 191, 191] and swept.reduction_error < 0.0025
    assert worst_difference(model, swept, held) < 0.005


def test_a_reduced_model_that_fails_its_check_is_not_used(monkeypatch):
    monkeypatch.setattr(recording, "_WORTH_REDUCING", 3)
    model, axes = pf.Model(coarse(case("qpc-pinned"), 0.3)), {"split": [-2, -1, 0]}
    assert pf.sweep(model, axes).reduction_error > 0
    monkeypatch.setattr(recording, "difference_of_readings", lambda *_: 0.003)
    full, asked = pf.sweep(model, axes), pf.sweep(model, axes, exact=True)
    assert full.reduction_error is asked.reduction_error is None and worst_difference(model, full, {}) < 1e-6


def test_a_gas_that_stays_empty_is_reduced_too():
    with pytest.warns(pf.PescaWarning, match="stays empty"):
        swept = pf.sweep(pf.Model(extruded(strip(dopants=0))), {"strip": np.linspace(-1, -0.1, 80)})
    slope = swept["potential"].values[0] / swept["strip"].values
    assert swept.reduction_error is not None and not swept["density"].any() and np.ptp(slope) < 1e-6


@pytest.mark.slow
def test_the_channel_in_maps_and_phases_is_where_pinch_off_finds_it(pesca, wire):
    flags = [CASES / "split-wire.toml", "--between", "wire", "middle"]
    pesca(
        "map",
        *flags,
        "--sweep",
        "side=-0.6:0:7",
        "--sweep",
        "middle=-1:0:101",
        "-o",
        "map.csv",
        "--plot",
        "map.png",
    )
    traced = pesca(
        "phases", *flags, "--sweep", "side=-0.6:0", "--sweep", "middle=-1:0", "--json", "--plot", "lines.png"
    )
    closing = pf.pinch_off(wire, "middle", "middle", voltages={"side": -0.3}).voltage
    assert np.interp(-0.3, *np.transpose(traced["lines"]["wire to middle"])) == pytest.approx(
        closing, abs=3e-3
    )
    _, side, middle, *_, channel = np.genfromtxt("map.csv", delimiter=",", skip_header=1).T
    assert 0 < middle[(side == -0.3) & (channel > 0)].min() - closing < 0.01
