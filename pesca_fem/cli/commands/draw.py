"""Draw a device's stack, without solving it."""

from argparse import ArgumentParser, Namespace

from ...device import load
from ...device.summary import device_summary
from ...results import Notice


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    parser.add_argument("--plot", required=True, metavar="FILE", help="write .png, .pdf or .svg")
    parser.add_argument("--cut", nargs=4, metavar=("X0", "Y0", "X1", "Y1"), help="the ends of the cut, in nm")


def run(arguments: Namespace) -> Notice:
    device = load(arguments.device)
    cut = arguments.cut and (arguments.cut[:2], arguments.cut[2:])
    return Notice(device_summary(device), {"file": arguments.plot}, lambda: device.plot(cut))
