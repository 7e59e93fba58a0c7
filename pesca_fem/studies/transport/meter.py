"""What is measured on a gas between its leads: the transmissions, the conductance and a resistance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from ... import progress
from ...arrays import Floats
from ...constants import THERMAL
from ...device.parts.gas import hall_field
from ...device.parts.lookup import gas_named, probe_at
from ...device.parts.probes import probe_box
from ...errors import InputError, choose, warn
from ...problem.gas_problem import GasProblem
from ...problem.places import channel_name, channel_reader
from ...quantum.scattering.buttiker import circuit_of
from ...solution.nodal_gas import NodalGas
from ...solver.agreement import Settled
from .carriers import CarrierBand
from .conductor import Conductor
from .junction import Junction, Shoreline, find_junction

_THERMAL_TAIL = 6  # kT


class Wiring(NamedTuple):
    """The current passes `between` two probes. The further `leads` and the `voltage_probes` draw none."""

    between: Sequence[Any]
    leads: Sequence[Any] = ()
    voltage_probes: Sequence[Any] | None = None


class MeterReading(NamedTuple):
    """`transmissions` are from each row's lead to each column's, for one spin and without Zeeman's term.

    The `conductance` is in S, and the `resistance` in Ω. That is None without voltage probes.
    """

    transmissions: Floats
    conductance: float
    resistance: float | None


class TransmissionMeter:
    """Measures the states of a device's gas.

    Args:
        given: a problem of that gas.
        wiring: its leads.
        temperature: in K, which smears the transmissions.
        largest_bias: in V, of those that will be asked for.

    Attributes:
        places: the position (nm) of each lead's probe by its name, with the source and the drain first.
        gas: the name of that which they lie in.
        band: that of the carriers.
    """

    def __init__(
        self, given: GasProblem, wiring: Wiring, temperature: float = 0, largest_bias: float = 0
    ) -> None:
        device = given.device
        if device.dimension == 2:
            raise InputError(
                "a section has no ends to pass a current between. Use a 3D device, "
                "or count the subbands of a quantum patch."
            )
        probes = _named_probes(given, wiring)
        gas = gas_named(device, probe_at(device, wiring.between[0]).gas)
        self.band = CarrierBand.of(gas)
        self._own_field = hall_field(gas, None)
        self.places = {
            name: np.mean(probe_box(probe_at(device, where)), axis=1) for name, where in probes.items()
        }
        _require_apart(self.places)
        if largest_bias and len(self.places) > 2:
            raise InputError(
                "a bias is for two leads only, since the others' voltages would follow it. Leave those "
                "out, or the bias."
            )
        names = list(self.places)
        self._voltmeter = wiring.voltage_probes and [
            names.index(_name(given, where)) for where in wiring.voltage_probes
        ]
        self.gas = gas.name
        self._geometry = device.geometry
        self._thermal_energy = THERMAL * temperature
        self._highest = _THERMAL_TAIL * self._thermal_energy + abs(largest_bias) / 2

    def field_or_own(self, field: float | None) -> float:
        """That on the waves, in T: the applied `field`, or else that of the gas's own Landau levels."""
        return self._own_field if field is None else field

    @staticmethod
    def with_fermi_sea(problem: GasProblem) -> GasProblem:
        """The problem whose states are to be measured: it has Thomas-Fermi wherever this has PESCA."""
        return problem.with_curves(problem.ildos_map.with_fermi_sea(problem.device))

    def gas_of(self, problem: GasProblem, settled: Settled) -> NodalGas:
        return problem.nodal_gases(problem.curves, settled.solved, settled.state, settled.loads, True)[
            self.gas
        ]

    def junction(self, gas: NodalGas, field: float, scanned: BaseGeometry | None = None) -> Junction | None:
        """The leads in a state of the `gas`, for any field (T) up to this. It warns of what is doubtful."""
        fermi_voltages = self._fermi_voltages(gas)
        if np.ptp(fermi_voltages) > 1e-9:
            warn(
                f"the probes' contacts differ by {np.ptp(fermi_voltages):.3g} V, "
                "and the transmission is that at their mean Fermi level."
            )
        return find_junction(self._shoreline(gas, field), self._geometry, self.places, scanned)

    def conductor(self, gas: NodalGas, field: float, junction: Junction | None) -> Conductor | None:
        """That of a state, between the leads of a `junction` that may have been found in a similar one."""
        return junction and Conductor(gas, self._shoreline(gas, field), junction, self.band, self._geometry)

    def _fermi_voltages(self, gas: NodalGas) -> Floats:
        return gas.sheet.interpolation(np.array(list(self.places.values()))) @ gas.fermi

    def _shoreline(self, gas: NodalGas, field: float) -> Shoreline:
        band_edge = self.band.band_edge(gas, float(self._fermi_voltages(gas).mean()))
        return Shoreline(
            gas.name, gas.sheet, band_edge, self._highest + self.band.zeeman(field), self.band.mass
        )

    @progress.step("transmission")
    def measure(self, conductor: Conductor | None, field: float, bias: float = 0) -> MeterReading:
        """In a `field` (T). A `bias` (V) moves the two leads' Fermi levels apart, by half of it each way."""
        spinless = self.transmissions(conductor, field, bias)
        with_spin = spinless
        if self.band.zeeman(field):
            with_spin = np.mean(
                [self._transmissions(conductor, field, bias, spin) for spin in (1, -1)], axis=0
            )

        circuit = circuit_of(with_spin)
        resistance = circuit.resistance(*self._voltmeter) / self.band.quantum if self._voltmeter else None
        if resistance is not None and np.isnan(resistance):
            warn(
                "there is no resistance, since no current flows or a voltage probe is cut off from it. "
                "Open the channels."
            )
        return MeterReading(spinless, self.band.quantum * circuit.current, resistance)

    def transmissions(self, conductor: Conductor | None, field: float, bias: float = 0) -> Floats:
        """Those without Zeeman's term, after any warning about them."""
        transmissions = self._transmissions(conductor, field, bias, spin=0)
        if conductor:
            self._review(conductor, transmissions, field)
        return transmissions

    def _transmissions(self, conductor: Conductor | None, field: float, bias: float, spin: int) -> Floats:
        """Between all leads. Those without gas have none."""
        transmissions = np.zeros((len(self.places),) * 2)
        if conductor:
            present = [list(self.places).index(lead.name) for lead in conductor.junction.leads]
            offsets = {bias / 2, -bias / 2}
            found = [conductor.transmissions(field, self._thermal_energy, each, spin) for each in offsets]
            transmissions[np.ix_(present, present)] = np.mean(found, axis=0)
        return transmissions

    def _review(self, conductor: Conductor, transmissions: Floats, field: float) -> None:
        names = list(self.places)
        for lead in conductor.junction.leads:
            if not transmissions[names.index(lead.name)].any():
                cause = f"at {field:g} T its gas lies below the first Landau level, or " * bool(field)
                warn(
                    f"the lead {lead.name!r} has no open mode, so no current flows in it: {cause}it is too "
                    "narrow or too dilute at its probe."
                )
        for (source, drain), most in conductor.junction.bounds.items():
            transmission = transmissions[names.index(source), names.index(drain)]
            if transmission > most:
                warn(
                    f"the transmission of {transmission:.3g} is more than the open modes of the channel's "
                    f"narrowest place allow, which is {most:.0f} at most. Unless carriers tunnel under a "
                    "long gate, a lead takes in gas from the other side. Move the probes further into their "
                    "leads."
                )
                return


def _name(problem: GasProblem, where: Any) -> str:
    return choose(where, problem.device.probes, "probe") if isinstance(where, str) else str(where)


def _named_probes(problem: GasProblem, wiring: Wiring) -> dict[str, Any]:
    """Each lead's probe by its name. One that is named twice is one lead."""
    channel_reader(problem, wiring.between)  # refuses bad probes
    source, drain = wiring.between
    if _name(problem, source) == _name(problem, drain):
        raise InputError(
            f"the probes {channel_name(wiring.between)} are at one place. Put them on both sides of the "
            "channel."
        )
    voltage_probes = wiring.voltage_probes
    if voltage_probes is not None and (isinstance(voltage_probes, str) or len(voltage_probes) != 2):
        raise InputError(
            f"voltage_probes = {voltage_probes!r} should be two probes, as in ['north', 'south']."
        )
    further = [*([wiring.leads] if isinstance(wiring.leads, str) else wiring.leads), *(voltage_probes or ())]
    for where in further:
        channel_reader(problem, [source, where])
    return {_name(problem, where): where for where in [source, drain, *further]}


def _require_apart(places: dict[str, Floats]) -> None:
    for number, (name, place) in enumerate(places.items()):
        for other in list(places)[:number]:
            if np.linalg.norm(places[other] - place) < 1:
                raise InputError(
                    f"the probes {other} and {name} are at one place. Put each in an arm of its own."
                )
