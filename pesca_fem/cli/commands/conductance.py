"""Find the ballistic conductance between two probes, at one point or over a sweep."""

import warnings
from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...model import Model
from ...solution.summary import solution_summary
from ...studies.transport.conductance import conductance, conductance_sweep
from ..shared import flags
from ..shared.arguments import Answer, make_model, output_file, plotter, set_voltages
from ..shared.solutions import solution_data
from ..shared.sweeps import add_sweep_flags, executor, sweep_answer, swept_axes


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument(
        "--between", nargs=2, required=True, metavar=("A", "B"), help="two probes, one in each lead"
    )
    flags.voltages(parser)
    parser.add_argument(
        "--temperature", default="0", metavar="KELVIN", help="smear the transmission (default: 0)"
    )
    add_sweep_flags(parser, "an axis: a gate, or gates joined by commas; repeatable", required=False)
    flags.plot(parser)


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    path = output_file(arguments.output, ".nc", ".csv")
    axes = swept_axes(arguments)
    keywords = {"voltages": set_voltages(arguments), "temperature": arguments.temperature}
    if axes:
        with executor(arguments) as workers:
            swept = conductance_sweep(
                _model(arguments), arguments.between, axes, **keywords, path=path, executor=workers
            )
        draw(swept.plot)
        lists = {str(name): values.values.tolist() for name, values in swept.data.items()}
        answer = sweep_answer(
            swept,
            arguments,
            axes={name: axis.values.tolist() for name, axis in swept.data.coords.items()},
            **lists,
        )
        if len(axes) == 1 and not (path or arguments.plot):
            rows = zip(*answer.data["axes"].values(), lists["transmission"], strict=True)
            answer.report.table([f"{next(iter(axes))} (V)", "transmission"], rows)
        return answer
    if path or arguments.workers or arguments.scheduler:
        raise InputError("-o, --workers and --scheduler are for a sweep. Add --sweep GATE=FROM:TO:POINTS.")
    found = conductance(_model(arguments), arguments.between, **keywords)
    draw(found.solution.plot)
    report = solution_summary(found.solution)
    report.title += (
        f"\nThe transmission is {found.transmission:.4g}, "
        f"and the conductance {1e6 * found.conductance:.4g} µS."
    )
    return Answer(
        {"transmission": found.transmission, "conductance": found.conductance}
        | solution_data(found.solution),
        report,
    )


def _model(arguments: Namespace) -> Model:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "κ = ")  # the gas is solved as Thomas-Fermi here
        return make_model(arguments)
