"""A spectrum against a gate, the detuning or the field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import units
from ...arrays import Floats
from ...device import Device
from ...device.parts.terminals import Carriers, Voltages, by_terminal, terminal_names
from ...errors import InputError, SolveError, collecting_warnings
from ...files import PathLike
from ...model import Model, OperatingPoint
from ...problem.discrete import Review
from ...quantum.few.levels import MOST_CARRIERS
from ...termination import stoppable
from ...threads import one_thread
from ..common.checkpoints import Checkpoints, Readings, Variable
from ..common.grid import Grid, SweepSegment
from ..common.sweep import Sweep
from .cluster import Cluster, cluster_of, require_number
from .detuning import detuning_axis
from .follower import Follower
from .landscape import landscape_at
from .meshes import device_of, model_for_waves, require_settings
from .multiplets import LowestStates
from .spectrum import states_wanted
from .trap import Trap


@stoppable()
def spectrum_sweep(
    device: Device | Model,
    dots: str | Sequence[str],
    number: int,
    axes: Mapping[str, ArrayLike],
    *,
    voltages: Voltages = None,
    count: int | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
    plungers: Sequence[str] | None = None,
    path: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Sweep:
    """The `energy` (eV) and the `spin` of the lowest multiplets, over `state` and one axis.

    Args:
        device: the device, or its model. Either gets a mesh of its own, unless the model has the user's.
        dots: the names of up to four dots whose outlines touch. Hard walls stand round them all.
        number: how many carriers they hold in all, from 1 to 6.
        axes: the values of one: in V for a gate or for gates joined by commas, in T for "field", and in eV
            for the "detuning" of two dots. That moves their plungers, and keeps their mean level.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        count: how many multiplets: by default six of one or two carriers, and two of more.
        field: in T, along +z. It acts on the orbits, with no Zeeman term.
        carriers: the number in any other dots that are closed. Those stay in the mean field.
        plungers: for the detuning, a gate for each of the two dots. By default they are as in `charging`.
        path: a .nc or .csv file for the result. Until that is complete it is saved beside it, and the same
            call resumes from there.
        executor: a `concurrent.futures` executor, a Dask client or a number of processes.
        progress: True for a bar at once, or False for silence.
    """
    cluster = cluster_of(device_of(device), dots)
    number = require_number(number, MOST_CARRIERS)
    count = states_wanted(number, count)
    require_settings(device_of(device), voltages, field, carriers)
    if not isinstance(axes, Mapping) or len(axes) != 1:
        raise InputError(
            'a spectrum is swept along one axis. Give it as in {"field": numpy.linspace(0, 2, 21)}.'
        )
    ((key, values),) = axes.items()
    is_gate = key.casefold() in map(str.casefold, terminal_names(device_of(device)))
    is_detuning = key.casefold() == "detuning" and not is_gate
    if is_detuning and len(cluster.names) != 2:
        raise InputError(f"a detuning is between two dots, and not in {cluster.label}. Name two.")
    if plungers is not None and not is_detuning:
        raise InputError(
            f"plungers have no effect on a sweep of {key}. Leave them out, or sweep the detuning."
        )

    settings: dict[str, Any] = {"dots": cluster.names, "number": number}
    if is_detuning:
        energies = [units.energy(each, key) for each in np.ravel(values).tolist()]
        model = model_for_waves(device)
        with one_thread():
            origin, direction = detuning_axis(
                landscape_at(cluster, model, voltages, field, carriers), plungers
            )
        grid = Grid(
            model,
            {"detuning": energies},
            voltages,
            field,
            carriers,
            {"detuning": direction},
            bends_orbits=True,
        )
        grid.base = origin
        grid.units["detuning"] = "eV"
        settings["volts_per_ev"] = {
            gate: volts for gate, volts in by_terminal(model.device, direction).items() if volts
        }
    else:
        model = model_for_waves(device)
        grid = Grid(model, axes, voltages, field, carriers, bends_orbits=True)
    cluster.emptied(grid.problem(model))  # refuses carriers for these dots

    states = [str(state) for state in range(count)]
    variables = {"energy": Variable("eV", "state", states), "spin": Variable("", "state", states)}
    checkpoints = Checkpoints(model, grid, variables, settings, path)
    recorder = _LevelRecorder(model, grid, cluster, number, count)
    checkpoints.fill(recorder, grid.segments(checkpoints.missing, longest=1), executor or 1, progress)
    return checkpoints.finish()


@dataclass
class _LevelRecorder:
    model: Model
    grid: Grid
    cluster: Cluster
    number: int
    count: int

    @cached_property
    def _follower(self) -> Follower:
        return Follower(self.cluster, self.number, self.count)

    @one_thread()
    def __call__(self, segment: SweepSegment) -> Readings:
        ((index, voltages),) = segment.points
        problem = self.grid.problem(self.model, segment.field)
        is_end = index in self.grid.landmarks(0)
        point = OperatingPoint(self.model.discrete, problem, voltages, is_checked=is_end, field=segment.field)
        try:
            with collecting_warnings() as doubts:
                multiplets, trap = self._follower.read(point, self._solve)
                trap.landscape.point.check()
                if is_end:
                    multiplets.warn_of_outline(LowestStates(trap, self.number - 1).levels[0].energy)
        except SolveError as error:
            return Readings({}, {index: str(error)}, {})
        levels = multiplets.levels[: self.count]
        values = {"energy": [[level.energy] for level in levels], "spin": [[level.spin] for level in levels]}
        return Readings(
            {name: np.array(each) for name, each in values.items()}, {}, {index: Review(doubts, ())}
        )

    def _solve(self, trap: Trap) -> tuple[LowestStates, Floats]:
        multiplets = LowestStates(trap, self.number, self.count)
        return multiplets, multiplets.levels[0].density
