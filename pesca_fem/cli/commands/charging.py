"""Find the dots' charging energies, lever arms and virtual gates."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ...studies.dots.charging import charging, charging_summary, virtual_gates_if_any
from ..shared import flags
from ..shared.arguments import Answer, dot_numbers, make_model, operating_point, output_file
from ..shared.solutions import solution_data


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    flags.carriers(parser)
    flags.plungers(parser)
    parser.add_argument("-o", "--output", metavar="FILE.json", help="write the capacitances for qarray")


def run(arguments: Namespace) -> Answer:
    path = output_file(arguments.output, ".json")
    keywords: dict[str, Any] = operating_point(arguments) | {
        "carriers": dot_numbers(arguments.carriers),
        "plungers": arguments.plungers,
    }
    result = charging(make_model(arguments), **keywords)
    if path:
        result.save(path)
    virtual = virtual_gates_if_any(result)
    data = {
        "energies": _rows(result.energies),
        "capacitances": _rows(result.capacitances),
        "lever_arms": _rows(result.lever_arms),
        "levels": result.levels,
        "plungers": result.plungers,
        "virtual_gates": None if virtual is None else _rows(virtual.T),
    }
    return Answer(data | solution_data(result.solution), charging_summary(result))


def _rows(matrix: Any) -> dict[str, dict[str, float]]:
    rows, columns = (matrix[dim].values.tolist() for dim in matrix.dims)
    return {
        name: dict(zip(columns, row, strict=True))
        for name, row in zip(rows, matrix.values.tolist(), strict=True)
    }
