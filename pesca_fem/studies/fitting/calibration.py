"""Match the dopants to a measured Hall density.

The density is piecewise linear in the dopants, so Newton's method ends exactly.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ... import progress, units
from ...arrays import Floats
from ...device import Device
from ...device.geometry.columns import bare_stack
from ...device.parts.lookup import main_dopants, main_doped_layer, probe_at
from ...device.parts.solids import check_sheet_density
from ...device.parts.terminals import applied_voltages
from ...errors import InputError, SolveError, collecting_warnings
from ...model import Model
from ...problem.diagnostics import warn_of_kappa
from ...problem.donors import warn_of_overfilled_wafer
from ...problem.loads import WaferChange, parameter_loads
from ...results import Report, Result
from ...solver.roots import RootSearch
from ...threads import one_thread
from ..linear_limits.responses import Linearised

if TYPE_CHECKING:
    from ...drawing import Figure

_MOST_STEPS = 50


class HallBar:
    """The density that a Hall measurement sees: that of the bare stack, or that at a probe at 0 V."""

    def __init__(self, device: Device, probe: Any = None, model: Model | None = None) -> None:
        self._model = Model(bare_stack(device)) if probe is None else model or Model(device)
        self.device = self._model.device
        self._problem = self._model.discrete.gas_problem()
        self._reader = self._problem.reader(probe_at(self._model.device, 0 if probe is None else probe))

    def __call__(
        self, change: WaferChange, loads: dict[str, Floats] | None = None
    ) -> tuple[float, dict[str, float]]:
        """The density (m⁻²), and its derivatives by some `loads`, or else by the usual three.

        An empty gas gives the negative density of a metal.
        """
        problem = self._problem.with_wafer(change)
        voltages = applied_voltages(self._problem.device, None)
        state = None
        with suppress(SolveError):  # an empty gas under a frozen surface has no potential
            settled = problem.settle_afresh(voltages)
            state = settled.state
            conditions = problem.curves.conditions(settled.solved)
        if state is None or not (self._reader.sampling @ problem.density(state)).any():
            metal = Linearised(self._problem, np.zeros(len(problem.nodes.dofs), dtype=bool))
            problem = metal.problem
            conditions = metal.conditions
            state = problem.response(conditions, change.coefficients(problem.device, voltages))
        row = self._reader.row(problem.density(state), state.potential)
        loads = parameter_loads(problem.device) if loads is None else loads
        slopes = {
            key: float(row @ problem.density(problem.response(conditions, load)))
            for key, load in loads.items()
        }
        return float(row @ problem.density(state)), slopes


def read_hall_density(value: Any, key: str = "hall_density") -> float:
    if isinstance(value, str):
        units.require_unit(value, key)
    density = units.sheet_density(value, key)
    check_sheet_density(density, value, key)
    if density <= 0:
        raise InputError(f"{key} = {value!r} is not positive. Densities are positive, for holes too.")
    return density


def require_dopants(device: Device) -> float:
    dopants = main_dopants(device)
    if not dopants:
        raise InputError("no layer has dopants to adjust. Give the doped layer a first guess.")
    return dopants


def changed_device(device: Device, change: WaferChange) -> Device:
    changes: dict[str, Any] = {}
    if change.dopants != 1:
        changes[f"layer.{main_doped_layer(device)}.dopants"] = change.dopants * main_dopants(device)
    if change.surface and device.surface:
        changes["surface.potential"] = device.surface.potential + change.surface
    if change.offset:
        changes |= {f"gate.{gate.name}.offset": gate.offset + change.offset for gate in device.gates}
    return device.edit(changes)


@one_thread()
@progress.step("calibrating")
def calibrate(device: Device, hall_density: float | str, *, probe: Any = None) -> Device:
    """The device with the dopants of its most doped layer set to give a Hall density.

    Args:
        device: the device.
        hall_density: in m⁻², or as text with its unit. It is that of the first gas in the bare stack, with
            any back gate at 0 V.
        probe: if the density was measured there instead, with all gates at 0 V.
    """
    wanted = read_hall_density(hall_density)
    dopants = require_dopants(device)
    with collecting_warnings():  # they would be of the first guess
        bar = HallBar(device, probe)
    search = RootSearch()
    factor: float | None = 1.0
    while factor is not None and len(search.trials) < _MOST_STEPS:
        density, slopes = bar(WaferChange(dopants=factor))
        if abs(density - wanted) <= 1e-7 * wanted:
            calibrated = changed_device(device, WaferChange(dopants=factor))
            warn_of_kappa(calibrated)
            warn_of_overfilled_wafer(calibrated)
            return calibrated
        if abs(slopes["dopants"]) < 1e-9:
            break
        search.record(factor, density - wanted)
        factor = search.next_trial(factor + (wanted - density) / slopes["dopants"] / dopants)
    raise SolveError(
        f"no amount of dopants in {main_doped_layer(device)!r} gives {wanted:g} m^-2: it is screened."
    )


@dataclass(frozen=True)
class Calibration(Result):
    """What the command shows of a `device` that `calibrate` has given."""

    device: Device
    _formats: ClassVar = {".toml": "the calibrated device"}

    def plot(self) -> "Figure":
        return self.device.plot()

    def _write(self, file: Path) -> None:
        self.device.save(file)

    def _summary(self) -> Report:
        layer = main_doped_layer(self.device)
        return Report(
            f"{self.device.name}: the layer {layer!r} needs dopants of {main_dopants(self.device):.6g} m⁻²."
        )

    def _data(self) -> dict[str, Any]:
        return {"layer": main_doped_layer(self.device), "dopants": main_dopants(self.device)}
