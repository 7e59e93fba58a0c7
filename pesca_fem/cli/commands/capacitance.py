"""Find the capacitances between gates and islands."""

import dataclasses
from argparse import ArgumentParser, Namespace

from ...studies.capacitances.matrix import capacitance, capacitances_summary
from ...tables import write_csv
from ..shared import flags
from ..shared.arguments import Answer, make_model, operating_point, output_file


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    parser.add_argument("-o", "--output", metavar="FILE.csv", help="write the Maxwell matrix")


def run(arguments: Namespace) -> Answer:
    path = output_file(arguments.output, ".csv")
    result = capacitance(make_model(arguments), **operating_point(arguments))
    names = result.matrix.charge_on.values.tolist()
    rows = result.matrix.values.tolist()
    unit = result.matrix.units
    if path:
        write_csv(
            path,
            [f"capacitance ({unit})", *names],
            [[name, *row] for name, row in zip(names, rows, strict=True)],
        )
    arms = zip(result.islands, result.lever_arms.values.tolist(), strict=True)
    data = {
        "conductors": names,
        "unit": unit,
        "matrix": rows,
        "lever_arms": {
            name: dict(zip(result.lever_arms.gate.values.tolist(), row, strict=True)) for name, row in arms
        },
        "islands": {name: dataclasses.asdict(island) for name, island in result.islands.items()},
    }
    return Answer(data, capacitances_summary(result))
