"""Lay the cells of a few carriers over a stability diagram of the mean field."""

from typing import TYPE_CHECKING

from ...arrays import Floats, Mask
from ...errors import InputError, collecting_warnings
from ...model import Model
from ...threads import one_thread
from ..common.checkpoints import Checkpoints, Variable
from ..common.grid import Grid
from ..common.thermal import Thermal

if TYPE_CHECKING:
    from ..few.cluster import Cluster

_FULL = 5  # carriers


def quantum_dots(model: Model, counted: Mask, sensors: list[str]) -> "Cluster":
    """The `counted` ones, if they can be solved so."""
    from ..few.cluster import cluster_of

    if sensors:
        raise InputError(
            "a probe reads the mean field, and not the quantum cells. Take a dot as the sensor, or none."
        )
    names = [dot.name for dot, is_counted in zip(model.device.dots, counted, strict=True) if is_counted]
    return cluster_of(model.device, names, must_touch=False)


def put_in_first_cells(
    model: Model, grid: Grid, cluster: "Cluster", checkpoints: Checkpoints, thermal: Thermal | None
) -> None:
    """Replace the mean field's numbers where the dots hold a few."""
    from ..few.first_cells import first_cells

    numbers = checkpoints.values("carriers")
    with one_thread(), collecting_warnings() as doubts:
        cells = first_cells(model, grid, cluster, numbers, thermal)
    for doubt in doubts:
        checkpoints.add_warning(doubt)
    numbers[:] = cells.carriers
    if thermal and thermal.signal:
        checkpoints.values("signal")[:] = cells.signal
    checkpoints.add_variable("occupation", Variable("", "dot", cluster.names), cells.occupations)
    checkpoints.add_variable("quantum", Variable(""), cells.is_quantum[None].astype(float), miss=cells.miss)


def doubt_beyond_first_cells(numbers: Floats) -> str | None:
    """The warning that these `numbers`, over the dots and the points, call for."""
    beside_full_dot = numbers[:, numbers.max(axis=0) > _FULL]
    if not ((beside_full_dot == 0).any(axis=1) & (beside_full_dot > 0).any(axis=1)).any():
        return None
    return (
        f"beside a dot with over {_FULL} carriers, the line of another's first carrier is extrapolated far "
        "from the quantum cells. Find it with transition --quantum."
    )
