"""Find the gap, or another dimension, that gives a wanted pinch-off."""

from argparse import ArgumentParser, Namespace

from ...device import load
from ...studies.design.search import design, design_summary
from ..shared import flags
from ..shared.arguments import Answer, output_file, set_voltages


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    parser.add_argument("--wanted", required=True, metavar="VOLTS", help="the pinch-off voltage")
    flags.pinch_off(parser)
    varied = "gap (the default), bias, or a key such as layer.spacer.thickness"
    parser.add_argument("--vary", default="gap", metavar="DIMENSION", help=varied)
    parser.add_argument("--within", nargs=2, metavar=("LOW", "HIGH"), help="the range to search")
    flags.voltages(parser)
    parser.add_argument("-o", "--output", metavar="FILE.toml", help="write the device that is found")


def run(arguments: Namespace) -> Answer:
    path = output_file(arguments.output, ".toml")
    options = {
        key: getattr(arguments, key) for key in ("wanted", "sweep", "probe", "between", "vary", "within")
    }
    found = design(load(arguments.device), voltages=set_voltages(arguments), **options)
    if path:
        found.device.save(path)
    data = {key: getattr(found, key) for key in ("dimension", "value", "uncertainty", "voltage", "slope")}
    return Answer(data, design_summary(found))
