"""The quantity transmission:A,B, with its reading of the gas and the error of its lattice."""

import dataclasses

import numpy as np

from ...arrays import Floats
from ...constants import PER_NM2
from ...errors import collecting_warnings
from ...model import Assessment, OperatingPoint, Quantity
from ...problem.adjoint import GasReading
from ...problem.band_edge import band_edge_slopes
from ...problem.places import channel_name
from ...quantum.scattering.states import transmission_slopes
from ...solver.ildos import flux_density
from ..common.spelling import Gates, require_names
from .conductor import Conductor, WaveSolver
from .meter import TransmissionMeter, Wiring

_FINER = 0.7  # of the spacing, which leaves half the error at a hard wall and a quarter elsewhere
_WIDER = 1.3
_TAIL = 40  # columns, or about six wavelengths


def transmission(names: list[str], sweep: Gates) -> Quantity:
    """From the first probe to the second. Any further ones are leads too."""
    require_names(names[:2], "A,B")

    def evaluate(point: OperatingPoint) -> Assessment:
        meter = TransmissionMeter(point.problem, Wiring(names[:2], names[2:]))
        point = dataclasses.replace(point, problem=meter.with_fermi_sea(point.problem))
        point.check()
        field = meter.field_or_own(point.field)
        gas = meter.gas_of(point.problem, point.settled)
        conductor = meter.conductor(gas, field, meter.junction(gas, field))
        value = float(meter.transmissions(conductor, field)[0, 1])
        if conductor is None or [lead.name for lead in conductor.junction.leads[:2]] != [*meter.places][:2]:
            return Assessment(value, point, lambda: GasReading(gas.name))
        return Assessment(
            value,
            point,
            reading=lambda: _reading(conductor, field),
            lattice_error=lambda: _lattice_error(conductor, field, value),
        )

    name = f"transmission from {channel_name(names[:2])}"
    return Quantity(name, "", evaluate, probes=names, scale=1.0, feels_field=True)


def _reading(conductor: Conductor, field: float) -> GasReading:
    """The transmission follows the band edge under its waves, and how full a pinned Landau level is."""
    gas = conductor.gas
    solver = WaveSolver(conductor.solver(field).region, conductor.band, field, tail=_TAIL)
    places, shares = _read_at(solver)
    on_nodes = conductor.band.interpolation(gas, conductor.in_domain(places)).T
    probings = conductor.probings(field, thermal=0)
    by_band_edge = np.zeros(len(gas.points))
    for energy, weight in probings:
        slopes = transmission_slopes(solver.lattice, solver.scattering(energy), energy, source=0, drain=1)
        by_band_edge += weight * (on_nodes @ (shares * slopes))

    by_density = np.zeros(len(gas.points))
    if len(probings) == 2:
        below, above = (solver.transmissions(each.energy)[0, 1] for each in probings)
        per_level = conductor.band.degeneracy * flux_density(field) / PER_NM2
        by_density[conductor.bottleneck.node] = gas.sign * (above - below) / per_level
    by_potential = by_band_edge * band_edge_slopes(gas)
    return GasReading(gas.name, by_potential, by_density, on_fermi_level=by_potential, is_from_leads=True)


def _read_at(solver: WaveSolver) -> tuple[Floats, Floats]:
    """Where each site's potential comes from (nm), and the share of a change there that the site takes.

    A change at a lead's start goes on for ever. If it fades out gently instead, it reflects as little.
    """
    lattice = solver.lattice
    sites = lattice.sites.astype(float)
    shares = np.ones(len(sites))
    for number, profile in enumerate(solver.region.leads):
        in_stub = lattice.lead_of == number
        beyond = profile.along(sites[in_stub])
        sites[in_stub] -= np.outer(beyond, profile.outward)
        length = _TAIL * abs(profile.outward).max()
        shares[in_stub] = np.cos(np.pi / 2 * np.minimum(beyond / length, 1)) ** 2
    return solver.region.points(sites), shares


def _lattice_error(conductor: Conductor, field: float, value: float) -> float:
    """From a finer lattice, from a wider window, whose sides reflect in another way, and from the leads.

    Where a narrow lead gains a mode the transmission jumps, which neither a slope nor a finer mesh foretells.
    """

    def change_on(solver: WaveSolver) -> float:
        probings = conductor.probings(field, thermal=0)
        return abs(sum(weight * solver.transmissions(energy)[0, 1] for energy, weight in probings) - value)

    with collecting_warnings():
        finer = change_on(conductor.finer_solver(field, _FINER))
        wider = change_on(conductor.widened(_WIDER).solver(field))
        of_leads = max(map(change_on, conductor.solvers_with_other_leads(field)))
    return 2 * finer + wider + of_leads


KINDS = {"transmission": transmission}
