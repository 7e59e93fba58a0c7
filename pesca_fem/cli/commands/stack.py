"""Solve Schrödinger-Poisson along z, for the layers under a wide gate or the free surface."""

from argparse import ArgumentParser, Namespace

from ...device import load
from ...errors import within
from ...studies.stacks.stack import stack, stack_summary
from ..shared import flags
from ..shared.arguments import Answer, output_file, plotter, set_voltages


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    flags.voltages(parser)
    parser.add_argument(
        "--under", metavar="GATE", help="take this gate to be wide (default: the one that is set)"
    )
    parser.add_argument("--gas", metavar="NAME", help="the gas whose well is solved (default: the first)")
    flags.plot(parser)
    parser.add_argument("-o", "--output", metavar="FILE.csv", help="write the profiles along z")


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    path = output_file(arguments.output, ".csv")
    device = load(arguments.device)
    with within(arguments.device):
        result = stack(device, set_voltages(arguments), under=arguments.under, gas=arguments.gas)
    if path:
        result.save(path)
    draw(result.plot)
    keys = "density", "centroid", "subbands", "occupations", "threshold", "gate", "under"
    return Answer({key: getattr(result, key) for key in keys}, stack_summary(result))
