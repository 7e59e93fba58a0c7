"""Transport in a field and with many leads, against quantised values and closed forms."""

import meshio
import numpy as np
import pytest
import shapely
from builders import plates
from scipy import constants

import pesca_fem as pf
from pesca_fem.studies.transport.lead_doubt import level_doubt
from pesca_fem.studies.transport.leads import Lead
from pesca_fem.studies.transport.region import Landscape2D

KLITZING = constants.h / constants.e**2
HALL = {"between": ["west", "east"], "voltage_probes": ["north", "south"]}


def wafer(gates, probes, sign=1, reach=300, **gas):
    """It holds 1.5e15 m⁻² under a pinned surface, and a wide gate depletes it at ∓0.09 V."""
    keys = {"model": "thomas-fermi", "mass": 0.067, "carrier": "electron" if sign > 0 else "hole"} | gas
    return pf.Device(
        layers=[
            pf.Layer("cap", 20, permittivity=12, dopants=sign * 6.4e15),
            pf.Layer("spacer", 20, permittivity=12),
            pf.Layer("substrate", 200, permittivity=12),
        ],
        gases=[pf.Gas(below="spacer", **keys)],
        gates=gates,
        surface=pf.Surface(0, "pinned"),
        domain=pf.Domain(x=(-reach, reach), y=(-reach, reach), vacuum=0, mirrors=("x", "y", "floor")),
        probes=probes,
        mesh=pf.Meshing(refine=0.5),
    )


def hall_cross(sign=1, **gas):
    corners = pf.Gate("corners", x=[(-400, -130), (130, 400)], y=[(-400, -130), (130, 400)])
    probes = {"west": (-270, 0), "east": (270, 20), "north": (-30, 260), "south": (0, -250)}
    return pf.Model(wafer([corners], probes, sign, reach=400, **gas))


def contact(gap=60, **gas):
    split = pf.Gate("split", x=(-50, 50), y=[(-300, -gap), (gap, 300)])
    return pf.Model(wafer([split], {"source": (-220, 0), "drain": (220, 0)}, **gas))


@pytest.fixture(scope="module")
def cross():
    return hall_cross()


@pytest.fixture(scope="module")
def qpc():
    return contact()


def field_at(filling):
    return 1.5e15 * constants.h / (constants.e * filling)


@pytest.mark.parametrize("levels", [1, 2])
def test_a_hall_plateau_is_quantised(cross, levels):
    found = pf.conductance(cross, voltages={"corners": -0.15}, field=field_at(2 * levels), **HALL)
    assert found.resistance == pytest.approx(KLITZING / (2 * levels), rel=1e-4)
    assert found.conductance == pytest.approx(2 * levels / KLITZING, rel=1e-4)
    assert found.transmissions["west"]["north"] == pytest.approx(levels, abs=1e-4)


def test_holes_turn_the_other_way_and_each_valley_counts():
    model = hall_cross(-1, mass=0.2, degeneracy=4)
    found = pf.conductance(model, voltages={"corners": 0.15}, field=field_at(4), **HALL)
    assert found.resistance == pytest.approx(-KLITZING / 4, rel=1e-4)


def test_zeeman_gives_odd_plateaus_and_leaves_the_transmissions():
    """The splitting is half the levels' spacing, so three edge channels pass from ν = 2.5 to 3.5."""
    model = hall_cross(g_factor=1 / 0.067)
    in_arm = model.solve({"corners": -0.15}).density(-270, 0) / 1.5e15
    for filling, channels, spinless in (2.35, 2, 1), (2.75, 3, 1), (3.4, 3, 2), (3.75, 4, 2):
        found = pf.conductance(model, voltages={"corners": -0.15}, field=in_arm * field_at(filling), **HALL)
        assert found.resistance == pytest.approx(KLITZING / channels, rel=1e-4)
        assert found.transmissions["west"]["north"] == pytest.approx(spinless, abs=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*incompressible stripes narrower")
def test_a_landau_gas_follows_the_field_and_conducts_as_its_filling():
    model = hall_cross(model="landau", field=1)
    with pytest.warns(pf.PescaWarning, match="Landau level is pinned"):
        swept = pf.conductance_sweep(
            model, axes={"field": [2.3, 3.0, 4.5]}, voltages={"corners": -0.15}, executor=1, **HALL
        )
    fillings = [model.solve({"corners": -0.15}, field=b).filling_factor(200, 0) for b in (2.3, 3.0, 4.5)]
    assert fillings[1] == pytest.approx(2) and abs(np.subtract(fillings, 2))[[0, 2]].min() > 0.3
    assert swept["resistance"].values[1] == pytest.approx(KLITZING / 2, rel=1e-4)
    assert KLITZING / swept["resistance"].values == pytest.approx(fillings, rel=0.03)


def test_the_order_of_the_leads_changes_nothing(cross):
    settings = {"voltages": {"corners": -0.15}, "field": 0.25}
    ours = pf.conductance(cross, **HALL, **settings)
    reciprocal = pf.conductance(
        cross, ["North", "south"], {"corners": -0.15}, voltage_probes=["west", "east"], field=-0.25
    )
    assert reciprocal.resistance == pytest.approx(ours.resistance, rel=5e-3)
    three_terminal = pf.conductance(
        cross, ["west", "east"], leads=["south", "north"], voltage_probes=["west", "east"], **settings
    )
    assert three_terminal.resistance == pytest.approx(1 / ours.conductance, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"leads": [(-200, 10), "north", "south"]}, r"'west' and '\(-200, 10\)' lie in one arm"),
        ({"leads": [(-270, 40), "north", "south"]}, "lie in one arm"),
        ({"leads": ["north", "south"], "field": 900}, "magnetic length is 0.86 nm"),
        ({"leads": ["north"], "bias": 1e-3}, "a bias is for two leads only"),
        ({"voltage_probes": ["north"]}, "should be two probes"),
        ({"leads": ["nord"]}, "Did you mean 'north'"),
        ({"tip": {"height": 30, "voltage": -1, "x": 0, "y": 0}}, "a pinned surface screens the tip"),
        ({"tip": {"height": 30, "x": 0, "y": 0}}, "the tip has no voltage"),
        ({"dopant_seed": -1}, "should be a whole number"),
    ],
)
def test_a_bad_question_gets_its_cause(cross, arguments, words):
    with pytest.raises(pf.InputError, match=words):
        pf.conductance(cross, ["west", "east"], {"corners": -0.15}, **arguments)


def test_a_lead_without_gas_or_without_a_mode_and_an_arm_without_a_lead_are_named(cross):
    with pytest.warns(pf.PescaWarning) as told:
        found = pf.conductance(
            cross, ["west", "east"], {"corners": -0.15}, voltage_probes=["north", (300, 300)]
        )
    messages = " ".join(str(each.message) for each in told)
    assert "'(300, 300)' has no gas" in messages and "there is no resistance" in messages
    assert "y = -400.0 nm, where it has no lead" in messages and found.to_dict()["resistance"] is None
    with pytest.warns(pf.PescaWarning, match="has no open mode.*below the first Landau level"):
        found = pf.conductance(cross, ["west", "east"], {"corners": -0.15}, leads=["north", "south"], field=8)
    assert found.conductance == 0


def test_dirac_carriers_are_refused():
    sheet = plates(model="graphene", field=3).replace(
        domain=pf.Domain(x=(-200, 200), y=(-100, 100), vacuum=0), probes={}, mesh=pf.Meshing(refine=0.3)
    )
    with pytest.raises(pf.InputError, match="Dirac carriers is not supported"):
        pf.conductance(pf.Model(sheet), [(-100, 0), (100, 0)], {"top": 1})


def test_a_table_conducts_as_the_band_that_it_lists(qpc):
    """Its threshold is 20 mV off, which the surface and the gate make up for."""
    slope = pf.Ildos.thomas_fermi(0.067).density[-1]
    device = contact(model="table", table=[(0.02, 0), (1.02, slope)]).device.edit({"surface.potential": 0.02})
    listed = pf.conductance(pf.Model(device), ["source", "drain"], {"split": -0.28}, field=0.5)
    own = pf.conductance(qpc, ["source", "drain"], {"split": -0.3}, field=0.5)
    assert 0.1 < own.transmission % 1 < 0.9 and listed.transmission == pytest.approx(
        own.transmission, abs=1e-3
    )


def test_a_bias_gives_half_plateaus_and_closes_the_diamond_at_the_subband_spacing():
    """A long gated wire has steps at its subbands, which finite differences give across it."""
    model = pf.Model(wafer([pf.Gate("sides", y=[(-300, -70), (70, 300)])], {"a": (-60, 0), "b": (60, 0)}))
    y = np.arange(-120, 120.1, 0.5)
    hop = constants.hbar**2 / (2 * 0.067 * constants.m_e * constants.e * 0.5e-9**2)
    potential = model.solve({"sides": -0.22}).grid(0, y)["potential"].values[0]
    levels = np.linalg.eigvalsh(np.diag(2 * hop - potential) - hop * np.eye(len(y), k=-1))
    biases = np.linspace(0, 6e-3, 25)
    axes = {"sides": [-0.22, -0.23], "bias": biases}
    swept = pf.conductance_sweep(model, ["a", "b"], axes, executor=1)
    exact = np.mean([(levels[:, None] < side * biases / 2).sum(axis=0) for side in (1, -1)], axis=0)
    is_clear = abs(abs(levels[:, None]) - biases / 2).min(axis=0) > 1.5e-4
    assert (exact[is_clear] % 1 == 0.5).any()
    assert (swept["conductance"][0] * KLITZING / 2)[is_clear].values == pytest.approx(
        exact[is_clear], abs=0.03
    )
    slopes = -swept["conductance"].diff("sides").values[0] / 0.01
    assert swept["transconductance"].values[0] == pytest.approx(slopes)


def test_a_map_over_gate_and_field_is_stored_and_resumed(qpc, tmp_path, monkeypatch):
    from pesca_fem.studies.transport.meter import TransmissionMeter

    measure, calls = TransmissionMeter.measure, []

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return measure(*arguments)

    monkeypatch.setattr(TransmissionMeter, "measure", interrupted)
    arguments = qpc, ["source", "drain"], {"field": [0.4, 2.5], "split": [-0.3, -0.27, -0.2, -0.17]}
    with pytest.raises(KeyboardInterrupt):
        pf.conductance_sweep(*arguments, path=tmp_path / "map.nc", executor=1)
    pf.conductance_sweep(*arguments, path=tmp_path / "map.nc", executor=1)
    stored = pf.load_sweep(tmp_path / "map.nc")["transmission"]
    assert len(calls) == 9 and stored["field"].attrs["units"] == "T"
    for field, split in (0.4, -0.27), (2.5, -0.17):
        single = pf.conductance(qpc, ["source", "drain"], {"split": split}, field=field)
        assert stored.sel(field=field, split=split) == pytest.approx(single.transmission, abs=1e-3)


def test_the_waves_are_drawn_and_exported_and_carry_the_transmission(qpc, pesca):
    qpc.device.save("contact.toml")
    words = "conductance", "contact.toml", "--between", "source", "drain", "--set", "split=-0.3", "--json"
    answer = pesca(*words, "--field", "300 mT", "-o", "flow.vtu", "--plot", "flow.png", "--show", "current")
    exported = meshio.read("flow_waves.vtu")
    x, y, z = exported.points.T
    spacing = np.diff(np.unique(y.round(6))).min()
    through_middle = spacing * exported.point_data["current"][abs(x) < 1e-6, 0].sum()
    assert through_middle == pytest.approx(answer["transmission"], rel=1e-6) and (z == -40).all()
    in_the_open = shapely.contains_xy(shapely.box(130, -250, 220, 250), x, y)
    of_a_plane = 0.067 * constants.m_e * constants.e / (2 * np.pi * constants.hbar**2)
    assert exported.point_data["ldos"][in_the_open].mean() == pytest.approx(of_a_plane, rel=0.3)
    assert sum(answer["transmissions"]["source"].values()) == pytest.approx(round(answer["modes"]["source"]))


@pytest.mark.parametrize("field", [0, 1])
def test_the_derivative_of_a_transmission_is_its_slope(qpc, field):
    def at(voltage):
        return pf.quantity("transmission:source,drain", {"split": voltage}, field=field)

    slope = (at(-0.2995)(qpc) - at(-0.3005)(qpc)) / 1e-3
    assert slope > 3 and at(-0.3).gradient(qpc).voltages["split"] == pytest.approx(slope, rel=0.01)


@pytest.mark.slow
def test_the_bar_of_a_transmission_covers_a_much_finer_mesh(qpc):
    quantity = pf.quantity("transmission:source,drain", {"split": -0.3}, field=0.5)
    found = pf.adapt(qpc.device.edit({"mesh.refine": 1}), quantity, 0, absolute=0.03)
    assert found.value == pytest.approx(
        quantity(pf.Model(qpc.device.edit({"mesh.refine": 3}))), abs=found.error
    )
    assert found.error <= 0.03


@pytest.mark.parametrize(("slope", "expected"), [(0, 0.2e-3), (1e-5, 0.5e-3), (-1e-5, 0.5e-3), (1e-4, 1e-3)])
def test_a_leads_levels_are_in_doubt_by_their_slope_along_it(slope, expected):
    """A parabolic wire 10 meV deep is tilted along its length, which moves all its levels alike."""
    outward = np.array([0.6, 0.8])

    def band_edge(points):
        return -0.01 + 2e-6 * (points @ [-0.8, 0.6]) ** 2 + slope * points @ outward

    lead = Lead("A", np.zeros(2), outward)
    landscape = Landscape2D(band_edge, highest=0, mass=0.067)
    doubt = level_doubt(lead, shapely.box(-400, -400, 400, 400), landscape, reach=50, pitch=1)
    assert doubt == pytest.approx(expected, rel=1e-2)
