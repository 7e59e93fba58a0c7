"""The course of a derivative along the edges, the spread from it, and its files."""

import math

import meshio
import numpy as np
import pytest
import shapely
from builders import extruded, strip
from closed_forms import plate_capacitance

import pesca_fem as pf
from pesca_fem.studies.sensitivity.scatter import by_roughness
from pesca_fem.studies.sensitivity.stretches import Edge

pytestmark = pytest.mark.filterwarnings("ignore:.*which is more than the mesh does")
VOLTAGE = -0.1


def along_a_straight_edge(y, x=50, depth=100):
    """The density at the origin for each nm² of gate at (x, y), from the images of a pinned slab."""
    images = np.arange(-400, 400)[:, None] * 2 * depth + depth
    squares = x**2 + np.asarray(y) ** 2 + images**2
    kernel = (3 * images**2 - squares) / squares**2.5 / (2 * np.pi)
    return VOLTAGE * plate_capacitance(depth, 12.9) * depth * kernel.sum(axis=0)


@pytest.fixture(scope="module")
def long_strip():
    device = extruded(strip(), 400).edit({"domain.x": (-450, 450)})
    return pf.sensitivity(device, "density:centre", {"strip": VOLTAGE}, roughness=2, correlation="0.06 um")


def test_the_course_along_an_edge_is_that_of_the_images(long_strip):
    along = long_strip.along_edges
    assert set(along["x"].values.round(3)) == {-50, 50} and along["length"].sum() == pytest.approx(
        1600, rel=1e-4
    )
    within = along["y"].values[:, None] + along["length"].values[:, None] * np.linspace(-0.45, 0.45, 10)
    expected = along_a_straight_edge(within.ravel()).reshape(within.shape).mean(axis=1)
    assert along.values == pytest.approx(expected, abs=0.04 * abs(expected).max())
    assert (along * along["length"]).sum() == pytest.approx(long_strip.edges["strip"], rel=1e-4)


def test_the_spread_is_that_of_two_rough_edges(long_strip):
    y = np.arange(-398, 400, 4.0)
    weights = 4 * along_a_straight_edge(y)
    variance = weights @ np.exp(-abs(y[:, None] - y) / 60) @ weights
    assert long_strip.spreads == pytest.approx(
        dict.fromkeys(["roughness", "total"], 2 * np.sqrt(2 * variance)), rel=0.03
    )
    assert long_strip.spread(roughness=1, correlation=1e6) == pytest.approx(
        abs(long_strip.edges["strip"]) / np.sqrt(2), rel=1e-3
    )


@pytest.mark.parametrize("correlation", [3, 40, 1e5])
def test_a_closed_outline_is_correlated_both_ways_round(correlation):
    ring = shapely.LinearRing([(0, 0), (30, 0), (30, 20), (0, 20)])
    edge = Edge("g", ring, np.array([0, 15, 40, 90, 100.0]), np.array([3, -1, 0.5, 4]))
    along = np.arange(0.05, 100, 0.1)
    weights = 0.1 * edge.densities[np.searchsorted(edge.bounds, along) - 1]
    covariance = np.cosh((50 - abs(along[:, None] - along)) / correlation) / np.cosh(50 / correlation)
    assert by_roughness([edge], correlation) == pytest.approx(
        np.sqrt(weights @ covariance @ weights), rel=1e-3
    )


def test_an_overlay_error_moves_the_gates_of_each_later_level_together():
    levels = [pf.Level("first", 15, oxide=pf.Oxide(5, permittivity=9)), pf.Level("second", 25)]
    spans = {"a": (-200, -60), "b": (-80, 20), "c": (70, 150)}

    def device(shift=0):
        gates = [
            pf.Gate(
                name,
                x=np.add(span, shift * (name != "a")).tolist(),
                level="first" if name == "a" else "second",
            )
            for name, span in spans.items()
        ]
        return strip(gates=gates, levels=levels, surface=None, domain=pf.Domain(x=(-700, 700)))

    quantity = pf.quantity("density:centre", {"a": 0.1, "b": -0.2, "c": 0.2})
    found = pf.sensitivity(device(), quantity, overlay=3, roughness=1)
    assert found.spreads["overlay"] == pytest.approx(
        abs(quantity(pf.Model(device(1.5))) - quantity(pf.Model(device(-1.5)))), rel=0.02
    )
    assert (
        found.spreads["roughness"] == pytest.approx(np.linalg.norm(found.along_edges))
        and len(found.along_edges) == 6
    )
    assert found.spreads["total"] == math.hypot(found.spreads["overlay"], found.spreads["roughness"])


def test_the_edges_go_to_paraview_and_to_a_table(long_strip, tmp_path):
    long_strip.save(tmp_path / "edges.vtu")
    lines = meshio.read(tmp_path / "edges.vtu")
    ends = lines.points[lines.cells_dict["line"]]
    total = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) @ lines.cell_data["sensitivity"][0]
    assert total == pytest.approx(long_strip.edges["strip"], rel=1e-4) and not lines.points[:, 2].any()
    long_strip.save(tmp_path / "edges.csv")
    assert (
        (tmp_path / "edges.csv")
        .read_text("utf-8-sig")
        .startswith("gate,x (nm),y (nm),length (nm),sensitivity (m^-2/nm^2)")
    )
    assert len(long_strip.plot().axes) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--of density:centre --roughness 2", "needs its correlation length"),
        ("--of density:centre --roughness=-2 --correlation 9", "roughness"),
        ("--of density:centre --set stripe=1", "stripe"),
        ("--of carriers:dot", "changes in steps, so it has no derivative"),
        ("--of orbital:dot,first", "orbitals are numbered from 0"),
        ("--of transition:dot", "needs its gates"),
    ],
)
def test_bad_input_is_refused_before_any_mesh(pesca, words, message, monkeypatch):
    monkeypatch.setattr(pf.Model, "__init__", None)
    extruded(strip()).save("strip.toml")
    assert message in pesca("sensitivity", "strip.toml", *words.split(), status=2)
