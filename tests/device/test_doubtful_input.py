"""Every key takes effect or gets a message, and so does what cannot be meant."""

import re
import warnings

import closed_forms as exact
import numpy as np
import pytest
from builders import ROOT, extruded, plates, strip
from scipy.constants import e, hbar, m_e

import pesca_fem as pf
from pesca_fem.device.parts.solids import relative_permittivity

INPUTS = ROOT / "tests" / "inputs"
PATCH = {"x": (0, 50), "model": "thomas-fermi", "mass": 0.1}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gas.2deg.field": 5}, "field = 5 has no effect on the model 'pesca'"),
        ({"gas.2deg.model": "graphene", "gas.2deg.mass": 0.1}, "mass = 0.1 has no effect"),
        ({"gas.2deg.g_factor": 2}, "g_factor = 2 has no effect"),
        ({"gas.2deg.velocity": 1e6}, "velocity = 1e.06 has no effect"),
        ({"gas.2deg.degeneracy": 4}, "degeneracy = 4 has no effect"),
        ({"gas.2deg.table": [(0, 0), (1, 1e16)]}, "table has no effect"),
        ({"gas.2deg.patch": PATCH | {"field": 1}}, "patch 1: field = 1 has no effect"),
        ({"gas.2deg.patch": {"x": (0, 50)}}, "patch 1: it changes nothing"),
        (
            {"gas.2deg.patch": [PATCH, PATCH | {"x": (-9, 99)}]},
            "patch 1: it lies off the gas, or under a later",
        ),
        ({"gate.strip.rounding": 5}, "no corner to round"),
        ({"gate.strip.x": None, "gate.strip.z": 0}, r"\[surface\] has no effect"),
        ({"gate.strip.z": 20, "domain.vacuum": 50}, "the pinned surface screens it"),
        (
            {"layer.spacer.material": "SiO2", "layer.spacer.permittivity": 12},
            "'SiO2', which has 3.9, has no effect",
        ),
        ({"gas.2deg.z": 90, "gate.strip.z": 0, "domain.vacuum": 200}, "lies in the vacuum.*z = -90"),
        ({"layer.spacer.dopants": "4e11 m^-2"}, r"Is its unit cm\^-2"),
        ({"layer.spacer.dopants": 4e11}, r"Is its unit cm\^-2"),
        ({"layer.spacer.dopants": "1e18 m^-3"}, r"Is its unit cm\^-3"),
        ({"layer.spacer.dopants": "4e11 cm^-3"}, "Check its unit"),
        ({"layer.spacer.dopants": "4e15 cm^-2"}, "Check its unit"),
        ({"gate.strip.x": [(-2, -1), (1, 2)]}, "gate 'strip' is only 1 nm wide"),
        ({"domain.x": (-2, 2), "gate.strip.x": (-1, 1)}, "the domain is only 4 nm wide"),
        ({"layer.spacer.thickness": 90_000}, "90000 nm deep"),
        ({"surface.potential": -70}, "millivolts"),
    ],
)
@pytest.mark.filterwarnings("ignore::pesca_fem.PescaWarning")
def test_a_key_that_does_nothing_or_cannot_be_meant(changes, words):
    with pytest.warns(pf.PescaWarning, match=words):
        strip().edit(changes)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"charges": [pf.Charge("c", z=0, density=1e15)]}, "the surface that it lies on takes it up"),
        (
            {"charges": [pf.Charge("c", x=(0, 9), z=0, density=1e15)], "surface": None},
            "the metal that it lies on",
        ),
        (
            {"regions": [pf.Region(n, x=(0, 9), z=-30, thickness=9, permittivity=3) for n in "ab"]},
            "region 'a' has no effect",
        ),
    ],
)
def test_a_part_that_does_nothing(parts, words):
    with pytest.warns(pf.PescaWarning, match=words):
        strip(**parts)


def test_keys_that_take_effect_get_no_message():
    strip().edit({"gas.2deg.field": 2, "gas.2deg.patch": PATCH | {"model": "landau"}})
    strip().edit({"layer.substrate.dopants": "1e14 cm^-3"})
    assert relative_permittivity(strip().edit({"layer.spacer.material": "SiO2"}).layers[0]) == 3.9


@pytest.mark.parametrize("flags", [["--show", "mesh"], ["--max-unknowns", "5000"]])
def test_a_flag_that_does_nothing(pesca, flags):
    (message,) = pesca("solve", INPUTS / "plate.toml", *flags, "--json")["warnings"]
    assert f"{flags[0]} has no effect" in message


@pytest.mark.parametrize(
    ("device", "volts", "cause", "onset"),
    [
        (plates().edit({"gate.top.offset": -0.7}), 0.2, "it has no dopants", 0.7),
        (plates(dopants=4e15), -1, "the gate voltages deplete", -2e15 / exact.plate_capacitance(100, 12.9)),
        (plates(dopants=4e15, carrier="hole"), 0, "acceptors", -2e15 / exact.plate_capacitance(100, 12.9)),
        (extruded(plates(dopants=4e15)).edit({"gate.top.offset": -1}), 0, "take up all", 1 - 0.2805),
    ],
)
def test_an_empty_gas_says_why_and_where_it_would_form(device, volts, cause, onset):
    solution = pf.Model(device).solve({"top": volts})
    (note,) = solution.notes
    assert cause in note and note in solution._repr_html_().replace("&#x27;", "'")
    assert float(re.search(r"top = (\S+) V", note)[1]) == pytest.approx(onset, rel=5e-3)


def test_the_note_on_an_empty_gas_follows_the_other_gas_from_solve_to_solve():
    """While the upper gas is filled it hides the top gate from the lower one."""
    model = pf.Model(
        plates().replace(
            gases=[pf.Gas(name="upper", z=-40), pf.Gas(name="lower", z=-100)],
            gates=[pf.Gate("top", z=0), pf.Gate("back", z=-150, offset=-0.3)],
        )
    )
    for top, onset in (0.5, None), (-0.1, "at top = 0.6 V"), (0.5, None):
        note = model.solve({"top": top}).notes[-1]
        assert "'lower'" in note and (onset in note if onset else "top =" not in note)


def test_a_probe_in_place_of_a_coordinate():
    with pytest.raises(pf.InputError, match=r"Use probe\('centre'\)"):
        pf.Model(strip()).solve().density("centre")


def test_filled_gas_and_neutral_graphene_are_not_empty():
    neutral = pf.Model(plates(model="graphene")).solve()
    assert neutral.notes == pf.Model(plates()).solve({"top": 0.1}).notes == ()
    assert len(neutral.islands()) == 1


def test_kappa_is_that_of_the_metal_which_faces_the_gas():
    with pytest.warns(pf.PescaWarning, match="κ = 35%"):
        model = pf.Model(pf.load(INPUTS / "wrapped_gate.toml"))
    quantum = 0.026 * m_e * e / (np.pi * hbar**2)
    assert model.kappa == pytest.approx(exact.plate_capacitance(10 / 14 + 15 / 20, 1) / quantum, rel=1e-6)


def test_a_stripe_is_right_or_flagged():
    edge = pf.example("hall_edge").edit({"domain.x": (-1000, 2000), "layer.substrate.thickness": 2000})
    with pytest.warns(pf.PescaWarning, match="narrower than the mesh resolves"):
        rough = pf.Model(edge.edit({"mesh.refine": 1})).solve({"gate": -1}, field=1)
    fine = pf.Model(edge.edit({"mesh.refine": 2})).solve({"gate": -1}, field=1)
    pairs = [
        (a, b) for a, b in zip(rough.stripes(), fine.stripes(), strict=True) if a.kind == "incompressible"
    ]
    assert all(b.resolved for _, b in pairs) and "not resolved" in rough._repr_html_()
    assert {a.resolved for a, _ in pairs} == {True, False}
    assert all(a.width == pytest.approx(b.width, rel=0.15) for a, b in pairs if a.resolved)


@pytest.mark.parametrize("executor", [1, 2])
def test_a_map_gives_each_warning_once_and_keeps_it(tmp_path, executor):
    model = pf.Model(plates(model="table", table=[(0, 0), (0.001, 3e14)]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pf.sweep(model, {"top": np.linspace(0, 1, 500)}, path=tmp_path / "map.nc", executor=executor)
    (message,) = (str(each.message) for each in caught if each.category is pf.PescaWarning)
    assert "beyond the ends of its ILDOS" in message and pf.load_sweep(tmp_path / "map.nc").warnings == [
        message
    ]


def test_a_map_of_a_gas_that_never_forms_says_so():
    with pytest.warns(pf.PescaWarning, match="stays empty.*would form at top = 0.7 V"):
        pf.sweep(pf.Model(pf.load(INPUTS / "undoped.toml")), {"top": [0, 0.2, 0.4]})


@pytest.mark.parametrize("name", ["japanese_comments", "japanese_name"])
def test_shift_jis_is_read(name):
    device = pf.load(INPUTS / f"{name}.toml")
    assert device.layers[1].thickness == 40 and device.name in ("device", "QPC #3 表面ゲート")


def test_outlines_seen_from_above_in_a_section_get_the_way_to_3d():
    gate = pf.Gate("dot", polygons=[[(-80, -150), (90, -120), (0, 60)]])
    with pytest.raises(pf.InputError, match='seen from above, add y = "open"'):
        plates().replace(gates=[gate], domain=pf.Domain())


def test_a_velocity_is_never_taken_for_a_parabolic_band():
    with pytest.raises(pf.InputError, match='use model = "graphene"'):
        plates(model="landau", velocity=1e6, field=5)
