"""Every study, on a few random devices described in other ways. `benchmarks/surveys.py` tries many more."""

import inspect

import numpy as np
import pytest
from builders import coarse
from invariance import descriptions, junctions, studies
from invariance.settings import CONTACT, DOTS, FEW, SECTION
from invariance.trial import trial

import pesca_fem as pf

NO_STUDIES = {
    "quantity",
    "load",
    "load_solution",
    "load_sweep",
    "load_voltages",
    "example",
    "list_runs",
    "read_layout",
    "device_from_layout",
}


def test_every_study_is_in_the_suite():
    functions = {name for name in pf.__all__ if inspect.isfunction(getattr(pf, name))}
    assert functions - NO_STUDIES == {study.name for study in studies.STUDIES} - {"Model"}


def assert_unchanged(outcomes):
    assert outcomes and [each for each in outcomes if not each.change <= 1] == []


@pytest.mark.slow
def test_a_section_gives_the_same_answers():
    assert_unchanged(trial(SECTION, 2, studies=studies.in_turn(SECTION, 2)))


@pytest.mark.exhaustive
def test_every_study_of_a_section_gives_the_same_answers():
    assert_unchanged(trial(SECTION, 3))


@pytest.mark.slow
@pytest.mark.parametrize("family", [CONTACT, DOTS, FEW])
def test_a_3d_device_gives_the_same_answers(family):
    assert_unchanged(trial(family, 0, studies=studies.in_turn(family, 0)))


@pytest.mark.parametrize(
    "seed", [pytest.param(0, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.exhaustive)]
)
def test_a_junction_that_is_turned_keeps_its_plateaus_and_its_risers(seed):
    unitarity, onsager, plateau, riser, _ = junctions.trial(seed)
    assert max(unitarity, onsager) < 1e-6 and plateau < 1e-4 and riser < 1


@pytest.mark.slow
def test_a_junction_of_three_leads_is_unitary_and_obeys_onsager():
    unitarity, onsager, plateau, _, _ = junctions.trial(13, with_bars=False)
    assert max(unitarity, onsager) < 1e-6 and plateau < 1e-4


def test_an_answer_that_depends_on_the_description_is_seen():
    first_gate = studies.Study("offset", (SECTION,), studies.PERCENT, lambda s: s.device.gates[0].x[0])
    (outcome,) = trial(SECTION, 0, [descriptions.other_order], [first_gate])
    assert outcome.is_silent_change


@pytest.mark.slow
def test_a_probe_just_inside_a_depletion_edge_reads_the_same_on_a_finer_mesh():
    """There the density goes as the root of the distance, and changes by a tenth of the bulk's in 2 nm."""
    device, voltages = pf.example("single_gate"), {"gate": -0.8}
    edge = pf.Model(device.edit({"mesh.refine": 2})).solve(voltages).depletion_edges()[-1]
    for distance in 1.5, 2.5:
        probed = device.replace(probes={"near": edge + distance, "bulk": edge + 500})
        ours, finer = (pf.Model(probed.edit({"mesh.refine": r})).solve(voltages).probes for r in (1, 3))
        assert 0 < finer["near"]["density"] < 0.3 * finer["bulk"]["density"]
        allowed = studies.DENSITY.of(finer["near"]["density"], 2)
        assert ours["near"]["density"] == pytest.approx(finer["near"]["density"], abs=allowed)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*misses the tolerance")
@pytest.mark.parametrize("seed", [23, 93])
def test_a_bar_holds_the_jump_where_a_lead_gains_a_mode(seed):
    """In these junctions one is about to open, and the walls, which do not turn with them, decide that."""
    each = junctions.junction(seed)
    quantity = pf.quantity(f"transmission:{','.join(each.names)}", each.voltages, field=each.field(12))
    first, turned = (junctions.with_bar(each.device(angle), quantity) for angle in (0, 30))
    assert abs(first.value - turned.value) < np.hypot(first.error, turned.error)


@pytest.mark.parametrize("angle", [0, 30])
def test_each_lead_runs_along_the_gates_beside_it(angle):
    """The arms are a few degrees off right angles, and their shores are too short to tell by how much."""
    each = junctions.junction(23)
    model = pf.Model(coarse(each.device(angle), 0.5))
    found = pf.conductance(model, ["A", "B"], each.voltages, leads=["C", "D"])
    across = np.diff([*found.waves.leads.values()], axis=1)[:, 0] @ [1, 1j]
    assert abs(np.angle(across / 1j / np.exp(1j * np.radians(each.angles + angle)), deg=True)).max() < 1.2
