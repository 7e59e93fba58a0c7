"""The distribution of a pinch-off voltage over devices that differ only in where their dopants lie.

All samples share one mesh, matrix and multigrid hierarchy. Their shifts from the smooth device need far fewer
digits than its voltage does, so that mesh may be coarser than the model's.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import limits, progress
from ...arrays import Floats, Indices
from ...device.editing import with_mesh_settings
from ...device.parts.lookup import gas_named, probe_at
from ...device.parts.terminals import Voltages, gate_direction
from ...errors import InputError, SolveError, collecting_warnings, warn
from ...model.model import Model, has_automatic_mesh
from ...problem.crossing import breakdown_voltage, find_crossing
from ...problem.gas_problem import GasProblem
from ...problem.places import place_of
from ...results.report import Report
from ...solver.problem import loosened
from ...termination import stoppable
from ...threads import one_thread
from ..common.executors import cores, outcomes
from ..pinch_off.voltage import find_pinch_off, pinch_off
from .dopants import RandomDopants, require_dopants, warn_if_touching

if TYPE_CHECKING:
    from ...drawing import Figure

_COARSE = 0.5  # times the model's refine
_PRECISION = 1e-5
_LARGEST_CELL = 0.4  # gas depths, where the gas closes


@dataclass(frozen=True, eq=False)
class Spread:
    """The pinch-off `voltages` of the samples, and the `uniform` one of smooth dopants, in V."""

    voltages: Floats = dataclasses.field(repr=False)
    uniform: float

    @property
    def mean(self) -> float:
        """In V."""
        return float(self.voltages.mean())

    @property
    def deviation(self) -> float:
        """The standard deviation, in V."""
        return float(self.voltages.std(ddof=1))

    def plot(self) -> "Figure":
        """Draw the histogram."""
        from ...drawing import GAS_BLUE, INK, STRIPE_ORANGE, new_figure

        figure, (axes,) = new_figure((6, 4))
        axes.hist(self.voltages, "auto", color=GAS_BLUE, edgecolor="white")
        axes.axvline(self.uniform, color=INK, linestyle="--", label="smooth dopants")
        axes.axvline(self.mean, color=STRIPE_ORANGE, label=f"mean, with σ = {1e3 * self.deviation:.3g} mV")
        axes.set(
            xlabel="pinch-off (V)", ylabel="devices", title=f"{len(self.voltages)} sets of random dopants"
        )
        axes.locator_params("y", integer=True)
        axes.margins(y=0.25)
        axes.legend()
        return figure

    def _repr_html_(self) -> str:
        return spread_summary(self).html()


def spread_summary(result: Spread) -> Report:
    count = len(result.voltages)
    deviation = result.deviation
    rows = [
        ("smooth dopants", result.uniform, None),
        ("mean", result.mean, f"{deviation / np.sqrt(count):.2g}"),
        ("standard deviation", f"{deviation:.3g}", f"{deviation / np.sqrt(2 * count - 2):.2g}"),
    ]
    return Report(f"Pinch-off with {count} sets of random dopants").table(
        ["", "V", "sampling error (V)"], rows
    )


@stoppable()
@one_thread()
@progress.step("random dopants")
def spread(
    model: Model,
    sweep: str | Sequence[str],
    probe: Any = None,
    *,
    between: Sequence[Any] | None = None,
    voltages: Voltages = None,
    samples: int = 50,
    seed: int = 0,
    exact: bool = False,
    executor: Any = None,
) -> Spread:
    """The pinch-off of a 3D device for several `samples` of uncorrelated dopants, drawn with `seed`.

    The other arguments are as for `pinch_off`. Real dopants may order as they freeze, which narrows the
    spread. With `exact`, the samples are solved on the model's own mesh. `executor` is as for `sweep`.
    """
    if model.device.dimension == 2:
        raise InputError(
            'in a section each dopant would be a line. Make it 3D, with y = "open" under [domain].'
        )
    for key, value, least in ("samples", samples, 2), ("seed", seed, 0):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{key} = {value!r} should be a whole number, {least} or more.")
    limits.enforce(samples, limits.SAMPLES, "samples", "A few hundred fix the deviation to 5 %.")
    require_dopants(model.device)
    found = pinch_off(model, sweep, probe, between=between, voltages=voltages)
    gas = gas_named(model.device, probe_at(model.device, probe if between is None else between[0]).gas).name
    cell = _cell_size(model, gas, found.position)
    warn_if_touching(model.device, gas)
    if cell > _LARGEST_CELL * model.device.geometry.depth:
        warn(
            f"the mesh is {cell:.0f} nm coarse where the gas closes, and smooths the dopants' potential. "
            "Add a focus there under [mesh], or raise refine."
        )
    elif not exact and has_automatic_mesh(model):
        factor = max(_COARSE, cell / (_LARGEST_CELL * model.device.geometry.depth))
        with collecting_warnings():
            model = Model(
                with_mesh_settings(model.device, refine=max(factor * model.device.mesh.refine, 0.1))
            )

    shifts = np.zeros(samples)
    work = _Shift(model, seed, (sweep, probe, between, voltages))
    executor = (cores() if samples >= 10 else 1) if executor is None else executor
    with progress.counting(samples, "sample") as count:
        for number, outcome in outcomes(work, range(samples), executor):
            if isinstance(outcome, Exception):
                raise SolveError(f"sample {number + 1} of the random dopants failed: {outcome}")
            shifts[number] = outcome
            count(1)
    return Spread(found.voltage + shifts, found.voltage)


def _cell_size(model: Model, gas: str, spot: Sequence[float]) -> float:
    """The potential of a dopant varies over its distance from the gas, which the mesh must resolve."""
    sheet = model.discrete.space.gases[gas]
    return float(np.sqrt(sheet.weights[np.linalg.norm(sheet.points - spot, axis=1).argmin()]))


class _Shift:
    """From a sample's number to its pinch-off less the smooth device's, in V. Each worker sets up once."""

    def __init__(self, model: Model, seed: int, question: tuple[Any, Any, Any, Voltages]) -> None:
        self._model = model
        self._seed = seed
        self._question = question

    @cached_property
    def _smooth(self) -> tuple[GasProblem, RandomDopants, Floats, Indices]:
        """The problem without mirrors, and the voltages and the partition at which it closes."""
        problem = self._model.discrete.gas_problem(mirrored=False)
        voltages = find_pinch_off(self._model, *self._question, None)[1].voltages
        return problem, RandomDopants(self._model.discrete), voltages, problem.settle_afresh(voltages).solved

    @one_thread()
    def __call__(self, number: int) -> float:
        smooth, dopants, base, start = self._smooth
        sweep, probe, between, _ = self._question
        place = place_of(smooth, probe, between)
        direction = gate_direction(smooth.device, sweep)
        reach = breakdown_voltage(smooth, direction, place.gas)
        with loosened(smooth.linear.cold.backend, _PRECISION):
            problem = smooth.with_charge(dopants.load(self._seed, number))
            return find_crossing(problem, place, base, direction, reach, start).step
