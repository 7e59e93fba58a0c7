"""The transmission between two probes, in one state of a 3D device's gas."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import progress
from ...constants import ELEMENTARY_CHARGE, PLANCK, THERMAL
from ...device.parts.gas import band_of, ildos_keys
from ...device.parts.lookup import gas_named, probe_at
from ...device.parts.probes import probe_box
from ...errors import InputError, warn
from ...problem.band_edge import band_edge_on_nodes
from ...problem.gas_problem import GasProblem
from ...problem.places import channel_name, channel_reader
from ...quantum.transport import thermal_mean
from ...solution.nodal_gas import NodalGas
from ...solver.agreement import Settled
from .channel import find_channel
from .window import strip_for

_THERMAL_TAIL = 6  # kT


class TransmissionMeter:
    """For the channel `between` two probes, with the transmission smeared by a `temperature` (K).

    Attributes:
        problem: the `given` one, with a Fermi sea wherever that is under PESCA. Its states are the ones to
            measure.
        quantum: the conductance of one mode in S, with its spins and valleys.
    """

    def __init__(self, given: GasProblem, between: Sequence[Any], temperature: float) -> None:
        device = given.device
        if device.dimension == 2:
            raise InputError(
                "a section has no ends to pass a current between. Use a 3D device, "
                "or count the subbands of a quantum patch."
            )
        channel_reader(given, between)  # refuses bad probes
        probes = [probe_at(device, where) for where in between]
        gas = gas_named(device, probes[0].gas)
        band = band_of(gas)
        if isinstance(gas.mass, tuple):
            raise InputError(
                f"conductance needs the same mass along x and y, and the gas {gas.name!r} has "
                f"mass = {list(gas.mass)}. Give it one."
            )
        is_plain_band = all(
            keys.model not in ("landau", "table") and keys.mass == band.mass for keys in ildos_keys(gas)
        )
        if not is_plain_band:
            raise InputError(
                "conductance needs one parabolic band and no field. "
                f'Give the gas {gas.name!r} model = "thomas-fermi".'
            )
        self._channel_name = channel_name(between)
        self._ends = np.array([np.mean(probe_box(probe), axis=1) for probe in probes])
        if np.linalg.norm(self._ends[1] - self._ends[0]) < 1:
            raise InputError(
                f"the probes {self._channel_name} are at one place. Put them on both sides of the channel."
            )

        self._gas = gas.name
        self._mass = band.mass
        self._thermal_energy = THERMAL * temperature
        self.quantum = band.degeneracy * ELEMENTARY_CHARGE**2 / PLANCK
        self.problem = given.with_curves(given.ildos_map.with_fermi_sea(device))

    @progress.step("transmission")
    def transmission(self, settled: Settled) -> float:
        problem = self.problem
        gas = problem.nodal_gases(
            problem.curves, settled.solved, settled.state, settled.loads, with_curves=True
        )[self._gas]
        fermi_voltages = gas.sheet.interpolation(self._ends) @ gas.fermi
        if np.ptp(fermi_voltages) > 1e-9:
            warn(
                f"the probes' contacts differ by {np.ptp(fermi_voltages):.3g} V, "
                "and the transmission is that at their mean Fermi level."
            )
        return self._transmission(gas, float(fermi_voltages.mean()))

    def _transmission(self, gas: NodalGas, fermi: float) -> float:
        """At the Fermi level with that voltage."""
        geometry = self.problem.device.geometry
        highest_energy = _THERMAL_TAIL * self._thermal_energy
        band_edge = band_edge_on_nodes(gas, fermi)
        channel = find_channel(gas.sheet, band_edge, self._ends, highest_energy, self._mass, geometry.depth)
        if channel is None:
            warn(
                f"one of the probes {self._channel_name} is in depleted gas, so no current flows. Move it "
                "into its lead."
            )
            return 0.0

        strip = strip_for(channel, gas, geometry, fermi, highest_energy, self._mass)
        transmission = thermal_mean(strip.transmission, self._thermal_energy)
        if transmission > channel.most_transmission:
            warn(
                f"the transmission of {transmission:.3g} is more than the open modes of the channel's "
                f"narrowest place allow, which is {channel.most_transmission:.0f} at most. Unless carriers "
                "tunnel under a long gate, a lead takes in gas from the other side. Move the probes further "
                "into their leads."
            )
        return transmission
