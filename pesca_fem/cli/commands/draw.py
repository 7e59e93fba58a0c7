"""Draw a device's stack, without solving it."""

from argparse import ArgumentParser, Namespace

from ...device import load
from ...device.summary import device_summary
from ..shared.arguments import Answer, plotter


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    parser.add_argument("--plot", required=True, metavar="FILE", help="write .png, .pdf or .svg")
    parser.add_argument("--cut", nargs=4, metavar=("X0", "Y0", "X1", "Y1"), help="the ends of the cut, in nm")


def run(arguments: Namespace) -> Answer:
    save = plotter(arguments)
    device = load(arguments.device)
    ends = arguments.cut
    save(lambda: device.plot(ends and (ends[:2], ends[2:])))
    return Answer({"file": arguments.plot}, device_summary(device))
