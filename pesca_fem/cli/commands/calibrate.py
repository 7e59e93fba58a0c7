"""Match the dopants to a Hall density."""

from argparse import ArgumentParser, Namespace

from ...device import load
from ...device.parts.lookup import main_dopants, main_doped_layer
from ...errors import InputError, warn
from ...results.report import Report
from ...studies.fitting.calibration import calibrate
from ..shared import flags
from ..shared.arguments import Answer, output_file


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.hall_density(parser)


def run(arguments: Namespace) -> Answer:
    path = output_file(arguments.output, ".toml")
    if arguments.hall_density is None:
        raise InputError('give the measured density, as in --hall-density "2e11 cm^-2".')
    if arguments.mesh:
        warn("--mesh has no effect on calibrate, which makes its own. Remove it.")
    device = calibrate(load(arguments.device), arguments.hall_density, probe=arguments.hall_probe)
    if path:
        device.save(path)
    layer = main_doped_layer(device)
    dopants = main_dopants(device)
    report = Report(f"{device.name}: the layer {layer!r} needs dopants of {dopants:.6g} m⁻².")
    return Answer({"layer": layer, "dopants": dopants}, report)
