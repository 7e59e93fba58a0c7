"""Measured stability diagrams as a user hands them to a fit."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ...device import Device
from ...device.editing import with_mesh_settings
from ...device.parts.terminals import Carriers, Voltages, driven_gates
from ...errors import InputError, collecting_warnings, within
from ...files import PathLike
from ...model import Model
from ..traces.diagrams import diagram_of
from ..traces.thresholds import records_in
from .found_lines import lines_in
from .transitions import MeasuredLine

_COARSE = 0.3  # times the device's refine; that model only says whose lines are whose


@dataclass(frozen=True)
class MeasuredDiagram:
    """A file with a map of a sensor's signal or a current over two gates, for `fit`.

    Args:
        file: in any format that `read_traces` takes.
        corner: the number in each dot at the map's emptiest corner, by its name. Without it, only the slopes
            and the spacings of the lines are used.
        voltages: in V, on the gates that the file has no column for. They override those given to `fit`.
        signal: the name of its column, if that is not clear.
        gates: for each column with another name, the gates that it drives, joined by commas.
        unit: that of gates with bare numbers, or a dictionary with that of some columns.
        where: the value of any other stepped column, in its unit, at which the map is taken.
        runs: of a database, workbook or HDF5 file, as for `read_traces`.
    """

    file: PathLike
    corner: Carriers = None
    voltages: Voltages = None
    signal: str | None = None
    gates: Mapping[str, str] | None = None
    unit: str | Mapping[str, str] | None = None
    where: Mapping[str, float | str] | None = None
    runs: int | str | Sequence[int | str] | None = None


Diagrams: TypeAlias = MeasuredDiagram | PathLike | Sequence[MeasuredDiagram | PathLike]


def lines_of_diagrams(device: Device, diagrams: Diagrams, held: Voltages) -> list[MeasuredLine]:
    given = [diagrams] if isinstance(diagrams, MeasuredDiagram | str | os.PathLike) else diagrams
    pictures = []
    for each in (item if isinstance(item, MeasuredDiagram) else MeasuredDiagram(item) for item in given):
        options: dict[str, Any] = {
            key: getattr(each, key) for key in ("signal", "gates", "unit", "where", "runs")
        }
        records = records_in(each.file, list(driven_gates(device)), **options)
        if len(records) > 1:
            raise InputError(f"{each.file} holds {len(records)} maps. Pick one, with --where or --run.")
        with within(each.file):
            pictures.append((each, diagram_of(records[0])))

    with collecting_warnings():
        model = Model(with_mesh_settings(device, refine=max(_COARSE * device.mesh.refine, 0.1)))
    lines = []
    for each, diagram in pictures:
        with within(each.file):
            lines += lines_in(diagram, model, {**(held or {}), **(each.voltages or {})}, each.corner)
    return lines
