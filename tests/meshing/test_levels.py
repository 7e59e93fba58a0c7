"""Gates on levels: conformal films, in sections, in 3D and through a cut."""

import closed_forms as exact
import finite_volumes
import numpy as np
import pytest
import shapely
from builders import case, coarse, extruded, total_charge
from random_levels import trial
from scipy.ndimage import binary_dilation

import pesca_fem as pf
from pesca_fem.meshing.cells import edges_of

LEVELS = [
    pf.Level("screens", 12, oxide=pf.Oxide(4, permittivity=9)),
    pf.Level("plungers", 20, oxide=pf.Oxide(6, permittivity=18)),
    pf.Level("barriers", 16),
]
SPANS = {"screen": (-120, -20), "plunger": (-60, 50), "barrier": (30, 130)}
SECTION = pf.Device(
    layers=[pf.Layer("spacer", 30, permittivity=13), pf.Layer("buffer", 90, permittivity=12)],
    gases=[pf.Gas(below="spacer")],
    levels=LEVELS,
    gates=[pf.Gate(name, level=level.name, x=SPANS[name]) for name, level in zip(SPANS, LEVELS, strict=True)],
    etches=[pf.Etch("recess", x=(90, 160), depth=10)],
    domain=pf.Domain(x=(-200, 200), vacuum=120),
    probes={"left": -70, "middle": 5, "right": 80},
)
VOLTAGES = {"screen": -0.2, "plunger": 0.6, "barrier": -0.3}


def painted():
    """The section in pixels of 1 nm: each film is a dilation by a square of all that is solid."""
    x, z = np.meshgrid(np.arange(-200, 200) + 0.5, np.arange(-120, 120) + 0.5, indexing="ij")
    solid = (z < 0) & ~((x > 90) & (x < 160) & (z > -10))
    permittivity, metal = np.where(solid, np.where(z > -30, 13.0, 12.0), 1), {}
    for name, level in zip(SPANS, LEVELS, strict=True):
        film = binary_dilation(solid, np.ones((3, 3)), int(level.thickness)) & ~solid
        metal[name] = film & (x > SPANS[name][0]) & (x < SPANS[name][1])
        solid |= metal[name]
        if level.oxide:
            film = binary_dilation(solid, np.ones((3, 3)), int(level.oxide.thickness)) & ~solid
            permittivity[film] = level.oxide.permittivity
            solid |= film
    return np.column_stack([x.ravel(), z.ravel()]), permittivity, metal


def test_films_are_conformal_in_sections_in_volumes_and_through_a_cut():
    points, _, metal = painted()
    volume = extruded(SECTION)
    for name, pixels in metal.items():
        assert (SECTION.geometry.gates[name].covers(points) == pixels.ravel()).all()
        assert (volume.geometry.gates[name].covers(np.insert(points, 1, 7, axis=1)) == pixels.ravel()).all()
        assert (volume.cut((-200, 9), (200, 9)).geometry.gates[name].covers(points) == pixels.ravel()).all()


@pytest.mark.slow
def test_a_section_with_levels_agrees_with_finite_volumes_and_with_3d():
    _, permittivity, metal = painted()
    x, z = np.arange(-200.0, 201), np.arange(-120.0, 121)
    held = np.full((len(x), len(z)), np.nan)
    for name, pixels in metal.items():
        held[binary_dilation(np.pad(pixels, (1, 0)), [[1, 1, 0], [1, 1, 0], [0, 0, 0]])] = VOLTAGES[name]
    functions = [lambda *_: permittivity, lambda x, z: 0 * x, lambda *_: held, lambda x, z: 1 * (z == -30)]
    potential, density = finite_volumes.solve(x, z, *functions, lambda x, z: 0 * x)
    volume = extruded(SECTION, 20)
    for device in SECTION, volume, volume.cut((-200, 3), (200, 3)):
        found = pf.Model(device).solve(VOLTAGES).probe
        at = (lambda x: (x, 0)) if device is volume else float
        assert found(at(5))["density"] == pytest.approx(density[205, 90], rel=0.01)
        for place in -70, 80, 150:
            assert found(at(place))["potential"] == pytest.approx(potential[200 + place, 90], abs=1.5e-3)


def test_each_blanket_oxide_lifts_the_next_level():
    device = SECTION.replace(gates=[pf.Gate("top", level="barriers")], etches=(), levels=LEVELS)
    with_oxides = 1 / sum(1 / exact.plate_capacitance(*film) for film in ((30, 13), (4, 9), (6, 18)))
    assert pf.Model(device).solve({"top": 0.5}).density(0) == pytest.approx(0.5 * with_oxides)


def test_levels_and_foci_survive_saving_and_editing(tmp_path):
    device = extruded(SECTION).edit({"mesh.focus": {"x": (-50, 50), "y": (-20, 20)}})
    device.save(tmp_path / "levels.toml")
    assert pf.load(tmp_path / "levels.toml") == device
    thicker = device.edit({"level.screens.thickness": 25})
    assert thicker.geometry.gates["screen"].heights == [0, 25]


@pytest.mark.parametrize("dimension", [2, 3])
def test_shorts_name_both_gates_and_the_place(dimension):
    device = SECTION if dimension == 2 else extruded(SECTION)
    with pytest.raises(
        pf.InputError, match=r"'screen' and 'plunger' touch at x = -[2-6]\d.*Both are on level 'screens'"
    ):
        device.edit({"gate.plunger.level": "screens"})
    with pytest.raises(
        pf.InputError, match=r"'plunger' and 'barrier' touch at x = [3-5]\d.*'plungers' has no oxide"
    ):
        device.edit({"level.plungers.oxide": None})
    with pytest.raises(pf.InputError, match=r"unknown level 'screen'. Did you mean 'screens'"):
        device.edit({"gate.screen.level": "screen"})
    with pytest.raises(pf.InputError, match="Remove thickness"):
        device.edit({"gate.screen.thickness": 5})


@pytest.mark.parametrize("gap", [0.002, 0.05, 0.4])
def test_welding_never_joins_gates_that_nearly_touch(gap):
    disc = shapely.Point(0, 0).buffer(40, 12)
    wedge = shapely.Polygon([(0, 3), (200, -60), (200, 90)]) - disc.buffer(gap, 16)
    gates = [pf.Gate(name, level="screens", polygons=shape) for name, shape in (("a", disc), ("b", wedge))]
    device = extruded(SECTION, 100).replace(gates=gates, levels=LEVELS[:1], etches=())
    solution = pf.Model(coarse(device)).solve({"a": -1, "b": 1})
    assert solution.potential([-10, 120], [0, 10], z=6) == pytest.approx([-1, 1])


@pytest.mark.slow
def test_a_far_place_is_flagged_until_a_focus_makes_it_fine(tmp_path):
    """The reference is a section, since the fingers run right across the domain."""
    gates = [pf.Gate(f"g{k}", level="screens", x=(x, x + 50)) for k, x in enumerate(range(-1000, 1000, 110))]
    section = SECTION.replace(
        gates=gates, levels=LEVELS[:1], etches=(), probes={"p": -975}, domain={"x": (-1050, 1100)}
    )
    voltages = {gate.name: 0.5 - 0.8 * (k % 2) for k, gate in enumerate(gates)}
    volume = extruded(section, 300)
    plain, focused = (
        pf.Model(volume),
        pf.Model(volume.edit({"mesh.focus": {"x": (740, 830), "y": (-20, 20)}})),
    )
    wanted = pf.Model(section).solve(voltages).density(785)
    assert focused.solve(voltages).density(785, 0) == pytest.approx(wanted, rel=0.01)
    solution = plain.solve(voltages)
    solution.save(tmp_path / "plain.npz")
    with pytest.warns(pf.PescaWarning, match=r"coarse at x = 785, y = 0 nm.*focus"):
        pf.load_solution(tmp_path / "plain.npz").density(785, 0)
    assert solution.density(-755, 0) == pytest.approx(
        pf.Model(section).solve(voltages).density(-755), rel=0.01
    )


def test_the_plan_of_round_crossing_gates_has_no_slivers():
    mesh = pf.Model(coarse(case("levels-round"))).mesh
    corners = mesh.points[mesh.cells] @ [1, 1j]
    sides = np.roll(corners, 1, axis=1) - corners
    assert abs(sides).min() > 1e-3
    angles = abs(np.angle(-sides / np.roll(sides, -1, axis=1)))
    # Multigrid stalls on large positive couplings, which are −(cot α + cot β) / 2.
    couplings = -np.bincount(edges_of(mesh.cells)[1].ravel(), 1 / np.tan(angles).ravel()) / 2
    assert couplings.max() <= 1 / np.tan(np.radians(40))


@pytest.mark.filterwarnings("ignore::pesca_fem.PescaWarning")
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.exhaustive) for n in range(2, 8))]
)
def test_random_levels_solve_in_few_steps(seed):
    solution, steps = trial(seed)
    net, gross = total_charge(solution)
    assert steps <= 40 and abs(net) < 1e-5 * gross
