"""Fits over several devices. Strips on a pinned surface have a closed form, which stands in for the data."""

from concurrent.futures import ThreadPoolExecutor

import closed_forms as exact
import numpy as np
import pytest
from builders import case, coarse, extruded, strip

import pesca_fem as pf
from pesca_fem.device.resizing import with_bias
from pesca_fem.studies.fitting.parameters import on_same_mesh

WIDTHS = (60, 120, 250, 600)


def guesses(**changes):
    return {f"w{width}": coarse(strip(width, **{"dopants": 3e15} | changes), 0.7) for width in WIDTHS}


def table(bias=0, sigma=1e-3, **truth):
    return [
        {"device": f"w{width}", "strip": exact.strip_pinch_off(width + bias, **truth), "sigma": sigma}
        for width in WIDTHS
    ]


@pytest.mark.parametrize(
    ("free", "truth", "expected"),
    [
        pytest.param("dopants,bias", {"bias": 14}, {"dopants": 4e15, "bias": 14}, marks=pytest.mark.slow),
        pytest.param("dopants,bias", {"bias": -20}, {"dopants": 4e15, "bias": -20}, marks=pytest.mark.slow),
        ("spacer.thickness,dopants", {"depth": 123}, {"layer.spacer.thickness": 123, "dopants": 4e15}),
    ],
)
def test_shapes_are_recovered_and_a_new_device_is_predicted(free, truth, expected):
    result = pf.fit(guesses(), table(**truth), free)
    assert result.parameters == pytest.approx(expected, rel=0.02)
    depth, bias = truth.get("depth", 100), truth.get("bias", 0)
    prediction = result.predict(strip(85, dopants=3e15))
    assert abs(prediction.voltage - exact.strip_pinch_off(85 + bias, depth)) < prediction.uncertainty < 2e-3
    assert len(result.plot().axes) == 2 and "left out" in result._repr_html_()


def test_a_permittivity_is_recovered_from_a_wide_gate():
    # The gas is empty at pinch-off, so the substrate does not count.
    points = [{"strip": -4e15 / 2 / exact.plate_capacitance(100, 10.4)}]
    result = pf.fit(strip(900), points, "layer.spacer.permittivity")
    assert result.parameters["layer.spacer.permittivity"] == pytest.approx(10.4, rel=2e-3)


def test_a_stretched_layer_acts_as_an_anisotropic_one():
    device = case("split-wire").edit({"layer.doped.dopants": "1.6e17 cm^-3"})
    pair = (
        on_same_mesh(device, "layer.doped.thickness", 1.2),
        device.edit({"layer.doped.thickness": 1.2 * 88}),
    )
    first, second = (pf.pinch_off(pf.Model(each), "side,middle", "channel").voltage for each in pair)
    assert first == pytest.approx(second, rel=1e-3)


@pytest.mark.slow
def test_what_wide_gates_cannot_tell_apart_is_named():
    devices = {name: strip(width) for name, width in {"a": 800, "b": 900, "c": 1000}.items()}
    points = [{"device": name, "strip": -0.3} for name in devices]
    with pytest.raises(pf.InputError, match=r"cannot determine dopants and layer\.spacer\.thickness"):
        pf.fit(devices, points, "dopants,spacer.thickness")
    with pytest.raises(pf.InputError, match="cannot determine bias"):
        pf.fit(devices, points, "dopants,bias")


def test_an_odd_device_shows_when_left_out_and_widens_the_bars():
    points = table()
    points[1]["strip"] += 0.03
    with pytest.warns(pf.PescaWarning, match="scattered by a further"):
        result = pf.fit(guesses(), points, "dopants")
    assert result.left_out["w120"].miss == pytest.approx(0.03, abs=1e-3)
    assert result.scatter == pytest.approx(0.015, rel=0.2)
    assert result.predict(strip(85)).uncertainty > result.scatter


def test_blank_cells_and_other_stacks(tmp_path, pesca):
    renamed = strip(120, dopants=3e15).edit({"gate.strip.name": "other"})
    strip(60, dopants=3e15).save("a.toml"), renamed.save("b.toml"), strip(85).save("c.toml")
    a, b = (exact.strip_pinch_off(width) for width in (60, 120))
    (tmp_path / "t.csv").write_text(f"device,probe,strip,other\na,centre,{a},\nb.toml,,0,{b}\n")
    answer = pesca(
        "fit", "a.toml", "b.toml", "t.csv", "--free", "dopants", "--predict", "c.toml", "-o", "out", "--json"
    )
    assert answer["predictions"]["c"]["voltage"] == pytest.approx(exact.strip_pinch_off(85), rel=1e-3)
    assert pf.load("out/b.toml").layers[0].sheet_dopants == pytest.approx(4e15, rel=1e-3)
    (tmp_path / "t.csv").write_text(f"device,probe,strip,other\na,centre,{a},-0.1\n")
    assert "line 2: 'device' has no gate 'other'" in pesca("fit", "a.toml", "b.toml", "t.csv", status=2)
    with pytest.warns(pf.PescaWarning, match="differs from .* in the layer 'spacer'"):
        pf.fit(guesses() | {"w120": strip(120, depth=100.1)}, table(), "dopants")


@pytest.mark.parametrize(
    "kind",
    [
        "threads",
        pytest.param("processes", marks=pytest.mark.slow),
        pytest.param("dask", marks=pytest.mark.slow),
    ],
)
def test_devices_are_spread_over_workers(kind):
    if kind == "dask":
        from distributed import Client

        pool = Client(n_workers=2, threads_per_worker=1, dashboard_address=None)
    else:
        pool = ThreadPoolExecutor(2)
    with pool:
        result = pf.fit(guesses(), table(), "dopants", executor=2 if kind == "processes" else pool)
    assert result.parameters["dopants"] == pytest.approx(4e15, rel=2e-3)


@pytest.mark.slow
def test_many_points_of_a_3d_device_go_through_a_reduced_model_and_may_name_a_channel(monkeypatch):
    from pesca_fem.studies.fitting import misfit

    made, reduce = [], misfit.reduced_near
    monkeypatch.setattr(misfit, "reduced_near", lambda *given: made.append(reduce(*given)) or made[-1])
    flat = strip(80, dopants=3e15, probes={"left": -400, "right": 400})
    device = extruded(flat.replace(gates=[*flat.gates, pf.Gate("far", x=(1100, 1200))]))
    closing = exact.strip_pinch_off(80)
    points = [{"probe": "left to right", "strip": closing, "far": far} for far in np.linspace(-0.1, 0.1, 6)]
    assert pf.fit(device, points, "dopants").parameters["dopants"] == pytest.approx(4e15, rel=0.01)
    assert made and all(made)


def test_a_bias_moves_every_edge_but_those_on_a_wall():
    device = case("qpc-frozen")
    for bias in -15, 15:
        assert with_bias(device, bias).geometry.gates["split"].shape.area == pytest.approx(
            2 * (240 + 2 * bias) * (840 + bias)
        )
    assert with_bias(strip(50), -10).gates[0].x == ((-40, 40),)
    with pytest.raises(pf.InputError, match="nothing is left"):
        with_bias(strip(50), -50)


def two_metals(order=1, guess=0.0, names=("strip", "far")):
    gates = [
        pf.Gate(names[0], x=(-50, 50), offset=guess),
        pf.Gate(names[1], x=(1150, 1250), offset=guess + 0.1),
    ]
    return strip(gates=gates[::order])


@pytest.mark.parametrize(
    "other", [two_metals(-1), two_metals(-1, guess=-0.25), two_metals(-1, names=("strip", "b")), strip()]
)
def test_a_fitted_offset_shifts_the_gates_of_any_file_alike(other):
    closing = exact.strip_pinch_off() + 0.2
    result = pf.fit(two_metals(), [{"strip": closing}], "offset")
    assert result.parameters["offset"] == pytest.approx(-0.2, abs=1e-3)
    assert result.predict(other, "strip").voltage == pytest.approx(closing, abs=1e-3)
    points = [{"device": name, "strip": closing} for name in "ab"]
    both = pf.fit({"a": two_metals(), "b": other}, points, "offset")
    assert both.residuals == pytest.approx([0, 0], abs=1e-3)


def test_a_gate_that_a_pattern_holds_at_zero_is_not_swept():
    device = strip(gates=[pf.Gate("strip", x=(-50, 50)), pf.Gate("B1", x=(60, 200))])
    result = pf.fit(device, [{"strip": exact.strip_pinch_off(), "sigma": 1e-3}], "dopants")
    for held in {"B*": 0}, {"B1": 0}:
        assert result.predict(device, voltages=held).voltage == pytest.approx(
            exact.strip_pinch_off(), abs=1e-3
        )


def test_the_bar_of_a_bias_holds_the_error_of_a_coarse_mesh():
    result = pf.fit(coarse(strip(), 0.35), [{"strip": exact.strip_pinch_off(35), "sigma": 1e-4}], "bias")
    assert abs(result.parameters["bias"] + 15) < 2 * result.uncertainties["bias"] < 6
