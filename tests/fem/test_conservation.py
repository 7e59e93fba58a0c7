"""Whatever the mesh, the charge in the solve is the charge described."""

import dataclasses

import closed_forms as exact
import numpy as np
import pytest
import shapely
from builders import ROOT, extruded, plates

import pesca_fem as pf
from pesca_fem.fem.simplex import assemble_load, make_basis
from pesca_fem.meshing.mesh import Mesh

INPUTS = ROOT / "tests" / "inputs"


@pytest.mark.parametrize("name", ["charge_square", "charge_disc", "region_cube"])
def test_a_speck_holds_one_electron_and_the_plates_share_its_image(name):
    solution = pf.Model(pf.load(INPUTS / f"{name}.toml")).solve({"top": 0.3})
    depth = 38.5 if name == "region_cube" else 40
    background = 0.3 * exact.plate_capacitance(120, 12) * 400e-9**2
    assert solution.fixed_charge == pytest.approx(-1, rel=1e-5)
    assert solution.sheet().carriers - background == pytest.approx(-depth / 120, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_specks_beside_a_large_piece_keep_their_charge_and_their_place(seed):
    rng = np.random.default_rng(seed)
    speck = shapely.Point(rng.uniform(-180, -100), rng.uniform(-40, 40)).buffer(rng.uniform(0.4, 3), 5)
    shape = speck | shapely.Point(100, 0).buffer(50)
    device = extruded(plates()).replace(
        charges=[pf.Charge("sheet", polygons=shape, z=-30, density=1e16)],
        regions=[
            pf.Region("doped", polygons=shape, z=-70, thickness=4, dopants=2e16),
            pf.Region("cover", x=(100, 200), z=-80, thickness=30, permittivity=12.9),
        ],
    )
    model = pf.Model(device.edit({"mesh.refine": 0.4}))
    uncovered = (shape - shapely.box(100, -99, 200, 99)).area
    assert model.solve({"top": 1}).fixed_charge == pytest.approx(
        0.01 * shape.area + 0.02 * uncovered, rel=1e-6
    )
    on_the_left = model.discrete.system.fixed_charge[model.discrete.space.points[:, 0] < 0].sum()
    assert on_the_left == pytest.approx(0.03 * speck.area, rel=0.02)


def test_the_mesh_of_another_shape_is_named_and_the_charge_still_holds():
    def with_sheet(width):
        return plates().replace(charges=[pf.Charge("traps", x=(0, width), z=-30, density=1e15)])

    with pytest.warns(
        pf.PescaWarning, match="'charge:traps' runs from x = 0 to 40 nm, and in the device from 0 to 80"
    ):
        model = pf.Model(with_sheet(80), mesh=pf.Model(with_sheet(40)).mesh)
    assert model.solve().fixed_charge == pytest.approx(1e15 * 80e-9)


def test_a_mesh_without_a_layer_is_refused():
    with pytest.raises(pf.InputError, match="no group 'layer:barrier'"):
        pf.Model(pf.load(INPUTS / "plate.toml"), mesh=INPUTS / "no_barrier.msh")


def test_a_mesh_with_a_hole_is_refused():
    mesh = pf.Model(plates()).mesh.tagged
    kept = (
        np.arange(len(mesh.cells))
        != np.linalg.norm(mesh.points[mesh.cells].mean(axis=1) - (0, -200), axis=1).argmin()
    )
    holed = dataclasses.replace(mesh, cells=mesh.cells[kept], fill=mesh.fill[kept])
    with pytest.raises(pf.InputError, match="a hole or a crack"):
        pf.Model(plates(), mesh=Mesh(holed))


@pytest.mark.filterwarnings(r"ignore:\[surface\] has no effect")
def test_a_gate_wins_over_the_surface_on_a_shared_facet():
    model = pf.Model(pf.load(INPUTS / "pinned.toml"), mesh=INPUTS / "shared_facets.msh")
    assert model.solve({"top": 0.2}).density(0) == pytest.approx(0.2 * exact.plate_capacitance(50, 12))


@pytest.mark.parametrize(("dimension", "volume"), [(2, 3), (3, 4)])
def test_a_linear_element_shares_its_charge_equally_among_its_corners(dimension, volume):
    corners = np.vstack([np.zeros(dimension), np.diag([2.0, 3, 4][:dimension])])
    basis = make_basis(corners, np.arange(dimension + 1)[None], order=1)
    assert assemble_load(basis, np.ones(1)) == pytest.approx(volume / (dimension + 1))
