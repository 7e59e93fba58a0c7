"""Find a pinch-off voltage."""

from argparse import ArgumentParser, Namespace

from ...device import load
from ...device.parts.gas import is_ambipolar
from ...device.parts.lookup import gas_named, probe_at
from ...model.quantity import Quantity
from ...solution.summary import position_text, solution_summary
from ...studies.pinch_off.voltage import pinch_off
from ..shared import flags
from ..shared.arguments import Answer, make_model, operating_point, plotter, warn_if_idle
from ..shared.solutions import adapted, solution_data, solution_saver


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.pinch_off(parser)
    flags.operating_point(parser)
    flags.solution_files(parser)
    flags.plot(parser)
    flags.tolerance(parser)


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    save = solution_saver(arguments)
    keywords = operating_point(arguments) | {"probe": arguments.probe, "between": arguments.between}
    warn_if_idle(arguments, max_unknowns="tolerance")
    error = None
    if arguments.tolerance:
        start = make_model(arguments) if arguments.mesh else load(arguments.device)
        (estimate,) = adapted(start, [Quantity.pinch_off(arguments.sweep, **keywords)], [0], arguments)
        model = estimate.model
        error = estimate.error
    else:
        model = make_model(arguments)
    found = pinch_off(model, arguments.sweep, **keywords)
    save(found.solution)
    draw(found.solution.plot)
    report = solution_summary(found.solution)
    value = f"{found.voltage:.5g}" if error is None else f"{found.voltage:.7g} ± {error:.2g}"
    device = model.device
    closing = f"{arguments.sweep} = {value} V"
    if is_ambipolar(gas_named(device, probe_at(device, arguments.probe or arguments.between[0]).gas)):
        report.title += f"\nNeutral at {closing}, at {position_text(found.position)}."
    else:
        report.title += f"\nPinch-off at {closing}; the last carriers are at {position_text(found.position)}."
    answer = {"voltage": found.voltage, "error": error, "position": found.position}
    return Answer(answer | solution_data(found.solution), report)
