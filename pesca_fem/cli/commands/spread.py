"""Find how random dopants spread a pinch-off voltage."""

from argparse import ArgumentParser, Namespace

from ...studies.disorder.spread import spread, spread_summary
from ..shared import flags
from ..shared.arguments import Answer, make_model, plotter, set_voltages
from ..shared.sweeps import add_worker_flags, executor


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.pinch_off(parser)
    flags.voltages(parser)
    parser.add_argument("--samples", type=int, default=50, metavar="N", help="how many devices (default: 50)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random numbers (default: 0)")
    parser.add_argument(
        "--exact", action="store_true", help="solve the samples on the device's own fine mesh"
    )
    add_worker_flags(parser)
    flags.plot(parser)


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    options = {key: getattr(arguments, key) for key in ("probe", "between", "samples", "seed", "exact")}
    with executor(arguments) as workers:
        result = spread(
            make_model(arguments),
            arguments.sweep,
            voltages=set_voltages(arguments),
            executor=workers,
            **options,
        )
    draw(result.plot)
    data = {key: getattr(result, key) for key in ("mean", "deviation", "uniform")}
    return Answer(data | {"voltages": result.voltages.tolist()}, spread_summary(result))
