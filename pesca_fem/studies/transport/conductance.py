"""Landauer's conductance between two probes of a 3D device, G = T g e² / h."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import progress, units
from ...constants import ELEMENTARY_CHARGE, PLANCK, THERMAL
from ...device.parts import fields
from ...device.parts.gas import band_of, ildos_keys
from ...device.parts.lookup import gas_named, probe_at
from ...device.parts.probes import probe_box
from ...device.parts.terminals import Voltages, applied_voltages
from ...errors import InputError, SolveError, collecting_warnings, warn
from ...files import PathLike
from ...model import Model
from ...problem.band_edge import band_edge_on_nodes
from ...problem.gas_problem import GasProblem
from ...problem.places import channel_name, channel_reader
from ...quantum.transport import thermal_mean
from ...solution import Solution
from ...solution.nodal_gas import NodalGas
from ...solver.agreement import Settled
from ...solver.problem import loosened
from ...termination import stoppable
from ...threads import one_thread
from ..common.checkpoints import Checkpoints, Readings, Review, Variable, review
from ..common.grid import Grid, SweepSegment
from ..common.sweep import Sweep
from ..maps.segments import WarmStart
from ..maps.sweep import default_executor, fill
from .channel import find_channel
from .window import strip_for

_SEGMENT = 6  # points
_PRECISION = 1e-6
_TAIL = 6  # kT
_kelvin = fields.bounded(units.temperature, 0, 400)


@dataclass(frozen=True)
class Conductance:
    """The `transmission` for one spin and valley, the `conductance` in S, and their `solution`."""

    transmission: float
    conductance: float
    solution: Solution = dataclasses.field(repr=False, compare=False)

    def __float__(self) -> float:
        return self.conductance


@dataclass
class _Meter:
    """Finds the transmission of the channel `between` two probes, for one state or along a segment of a sweep."""

    model: Model
    between: Sequence[Any]
    temperature: float
    reviewed: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        device = self.model.device
        if device.dimension == 2:
            raise InputError(
                "a section has no ends to pass a current between. Use a 3D device, "
                "or count the subbands of a quantum patch."
            )
        channel_reader(self.model.discrete.gas_problem(), self.between)  # refuses bad probes
        probes = [probe_at(device, where) for where in self.between]
        self._gas = gas = gas_named(device, probes[0].gas)
        band = band_of(gas)
        if any(keys.model in ("landau", "table") or keys.mass != band.mass for keys in ildos_keys(gas)):
            raise InputError(
                "conductance needs one parabolic band and no field. "
                f'Give the gas {gas.name!r} model = "thomas-fermi".'
            )
        self._mass = band.mass
        self._probes = np.array([np.mean(probe_box(probe), axis=1) for probe in probes])
        if np.linalg.norm(self._probes[1] - self._probes[0]) < 1:
            raise InputError(
                f"the probes {channel_name(self.between)} are at one place. "
                "Put them on both sides of the channel."
            )
        self.quantum = band.degeneracy * ELEMENTARY_CHARGE**2 / PLANCK

    @cached_property
    def problem(self) -> GasProblem:
        usual = self.model.discrete.gas_problem()
        return GasProblem(usual.linear, usual.ildos_map.with_fermi_sea(self.model.device))

    @cached_property
    def _warm_start(self) -> WarmStart:
        return WarmStart(self.problem)

    @progress.step("transmission")
    def transmission(self, settled: Settled) -> float:
        gas = self.problem.nodal_gases(
            self.problem.curves, settled.solved, settled.state, settled.loads, with_curves=True
        )[self._gas.name]
        fermi = gas.sheet.interpolation(self._probes) @ gas.fermi
        if np.ptp(fermi) > 1e-9:
            warn(
                f"the probes' contacts differ by {np.ptp(fermi):.3g} V, "
                "and the transmission is that at their mean Fermi level."
            )
        return self._transmission(gas, float(fermi.mean()))

    def _transmission(self, gas: NodalGas, fermi: float) -> float:
        """At the Fermi level with that voltage."""
        geometry = self.model.device.geometry
        thermal = THERMAL * self.temperature
        highest = _TAIL * thermal
        band_edge = band_edge_on_nodes(gas, fermi)
        channel = find_channel(gas.sheet, band_edge, self._probes, highest, self._mass, geometry.depth)
        if channel is None:
            warn(
                f"one of the probes {channel_name(self.between)} is in depleted gas, so no current flows. "
                "Move it into its lead."
            )
            return 0.0
        strip = strip_for(channel, gas, geometry, fermi, highest, self._mass)
        transmission = thermal_mean(strip.transmission, thermal)
        if transmission > channel.most_transmission:
            warn(
                f"the transmission of {transmission:.3g} is more than the open modes of the channel's "
                f"narrowest place allow, which is {channel.most_transmission:.0f} at most. Unless carriers "
                "tunnel under a long gate, a lead takes in gas from the other side. Move the probes further "
                "into their leads."
            )
        return transmission

    @one_thread()
    def __call__(self, segment: SweepSegment) -> Readings:
        values = np.full(len(segment.indices), np.nan)
        failures = {}
        reviews = {}
        for column, (index, voltages) in enumerate(
            zip(segment.indices.tolist(), segment.voltages, strict=True)
        ):
            try:
                with loosened(self.problem.linear.cold.backend, _PRECISION):
                    settled = self._warm_start.settle(voltages)
                    checked = (
                        review(self.model, self.problem, voltages, settled)
                        if index in self.reviewed
                        else None
                    )
                with collecting_warnings() as doubts:
                    values[column] = self.transmission(settled)
            except SolveError as error:
                failures[index] = str(error)
                continue
            reviews[index] = Review(
                [*doubts, *(checked.warnings if checked else ())], checked.notes if checked else ()
            )
        return Readings(
            {"transmission": values[None], "conductance": self.quantum * values[None]}, failures, reviews
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _Meter, (self.model, self.between, self.temperature, self.reviewed)


@one_thread()
@progress.step()
def conductance(
    model: Model, between: Sequence[Any], voltages: Voltages = None, *, temperature: float | str = 0
) -> Conductance:
    """The ballistic conductance `between` two probes, which lie in the leads, at these `voltages` (V).

    A gas under PESCA is solved as Thomas-Fermi, since it has no Fermi sea. The `temperature` (K) smears the
    transmission, and leaves the potential that of the device's own.
    """
    meter = _Meter(model, between, _kelvin(temperature, "temperature"))
    applied = applied_voltages(model.device, voltages)
    settled = meter.problem.settle_afresh(applied)
    solution = model.discrete.reviewed_solution(meter.problem, applied, settled)
    transmission = meter.transmission(settled)
    return Conductance(transmission, meter.quantum * transmission, solution)


@stoppable()
def conductance_sweep(
    model: Model,
    between: Sequence[Any],
    axes: Mapping[str, ArrayLike],
    *,
    voltages: Voltages = None,
    temperature: float | str = 0,
    path: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Sweep:
    """The `transmission` and `conductance` (S) on a grid of voltages (V). See `conductance` and `sweep`."""
    grid = Grid(model, axes, voltages, None)
    meter = _Meter(model, between, _kelvin(temperature, "temperature"), grid.landmarks(0))
    settings = {"channel": channel_name(between), "temperature": meter.temperature}
    checkpoints = Checkpoints(
        model, grid, {"transmission": Variable(""), "conductance": Variable("S")}, settings, path
    )
    missing = checkpoints.missing
    fill(
        checkpoints,
        meter,
        grid.segments(missing, _SEGMENT),
        default_executor(model, missing.sum()) if executor is None else executor,
        progress,
    )
    return checkpoints.finish()
