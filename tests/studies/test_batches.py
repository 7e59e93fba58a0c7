import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import closed_forms as exact
import numpy as np
import pytest
from builders import strip

import pesca_fem as pf

AXES = {"layer.spacer.thickness": [60, 100, 140], "surface.state": ["pinned", "frozen"]}
PINCH_OFF = pf.Quantity.pinch_off("strip", "centre")


@pytest.fixture(scope="module")
def serial():
    return pf.batch(strip(), AXES, PINCH_OFF, executor=1)


def test_a_batch_over_geometry_has_the_closed_forms(serial, tmp_path):
    expected = [
        [exact.strip_pinch_off(50, depth, state) for state in AXES["surface.state"]]
        for depth in (60, 100, 140)
    ]
    assert serial["value"].values == pytest.approx(np.array(expected), rel=1.5e-3)
    serial.save(tmp_path / "batch.nc")
    assert pf.load_sweep(tmp_path / "batch.nc").data.identical(serial.data)
    assert (serial["value"].units, serial["layer.spacer.thickness"].units) == ("V", "nm")


@pytest.mark.parametrize("kind", ["default", "threads", "processes"])
def test_every_executor_gives_the_same(serial, kind):
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(2) if kind == "threads" else ProcessPoolExecutor(2, spawn) as executor:
        result = pf.batch(strip(), AXES, PINCH_OFF, executor=None if kind == "default" else executor)
    assert result["value"].values == pytest.approx(serial["value"].values, rel=1e-10)


def test_a_builder_makes_variants_and_a_quantity_may_have_several_parts():
    def build(device, width):
        return device.edit({"gate.strip.x": (-width / 2, width / 2)})

    result = pf.batch(
        strip(), {"width": [80, 300]}, lambda m: m.solve({"strip": -0.1}).probe(0), build=build, executor=1
    )
    assert result["density"].values == pytest.approx(
        [exact.pinned_strip_density(0, -0.1, a) for a in (40, 150)], rel=1e-3
    )


@pytest.mark.slow
def test_a_bad_point_or_a_dead_process_loses_no_other_point():
    def fragile(model):
        if model.device.layers[0].thickness == 70:
            os._exit(1)
        return model.device.layers[0].thickness

    with pytest.warns(pf.PescaWarning, match="2 of 4 points failed"):
        result = pf.batch(strip(), {"layer.spacer.thickness": [50, 70, -5, 90]}, fragile, executor=2)
    assert result["value"].values == pytest.approx([50, np.nan, np.nan, 90], nan_ok=True)
    assert "thickness = -5 is negative" in result.failures[1]


def test_a_warning_comes_back_from_another_process():
    with pytest.warns(pf.PescaWarning, match=r"At gate\.strip\.offset = -800.*millivolts"):
        pf.batch(strip(), {"gate.strip.offset": [-800]}, lambda model: model.unknowns, executor=2)


def test_a_batch_in_which_all_fails_is_an_error():
    with pytest.raises(pf.InputError, match="Did you mean 'spacer'"):
        pf.batch(strip(), {"layer.spacre.thickness": [50, 70]}, PINCH_OFF, executor=1)


@pytest.mark.slow
def test_a_dask_cluster_finishes_although_a_worker_dies_midway(serial, tmp_path, pesca):
    from distributed import Client, LocalCluster

    marker = tmp_path / "died"

    def dying(model):
        if model.device.layers[0].thickness == 100 and not marker.exists():
            marker.touch()
            os._exit(1)
        return PINCH_OFF(model)

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        result = pf.batch(strip(), AXES, dying, executor=client)
        strip().save("strip.toml")
        pesca(
            "map",
            "strip.toml",
            "--sweep",
            "strip=-0.3:0:500",
            "-o",
            "map.nc",
            "--scheduler",
            cluster.scheduler_address,
        )
    assert marker.exists() and not result.failures
    assert result["value"].values == pytest.approx(serial["value"].values, rel=1e-10)
    swept = pf.load_sweep("map.nc")
    assert swept["density"].values[0] == pytest.approx(
        exact.pinned_strip_density(0, swept["strip"].values), abs=3e12
    )
