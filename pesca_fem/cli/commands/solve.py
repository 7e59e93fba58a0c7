"""Solve a device."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ...errors import InputError, choose
from ...model import Model
from ...model.quantity import Quantity
from ...solution import PLOT_KINDS
from ...solution.summary import solution_summary
from ...studies.convergence.adaptive import Estimate
from ..shared import flags
from ..shared.arguments import Answer, dot_numbers, make_model, operating_point, plotter, warn_if_idle
from ..shared.solutions import adapted, relative_tolerance, solution_data, solution_saver

_PLOTS = (*PLOT_KINDS, "device", "mesh")


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    flags.carriers(parser)
    flags.solution_files(parser)
    flags.plot(parser)
    parser.add_argument("--show", metavar="KIND", help=f"what --plot draws: {', '.join(_PLOTS)}")
    flags.tolerance(parser)


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    save = solution_saver(arguments)
    point = operating_point(arguments)
    warn_if_idle(arguments, show="plot", max_unknowns="tolerance")
    if arguments.tolerance and arguments.carriers:
        raise InputError(
            "--tolerance does not apply with --carriers. Compare two values of refine under [mesh]."
        )
    kind = choose(arguments.show or "overview", _PLOTS, "kind of plot")
    model = make_model(arguments)
    errors: dict[tuple[str, str], Estimate] = {}
    if arguments.tolerance:
        model, errors = _refined_for_probes(model, arguments, point)
    solution = model.solve(**point, carriers=dot_numbers(arguments.carriers), history=kind == "history")
    save(solution)
    draw(getattr(solution, kind).plot if kind in ("device", "mesh") else lambda: solution.plot(kind))
    data = solution_data(solution)
    report = solution_summary(solution)
    for (name, key), estimate in errors.items():
        data["probes"][name][f"{key}_error"] = estimate.error
    report.table(["with its error"], [[repr(estimate)] for estimate in errors.values()])
    return Answer(data, report)


def _refined_for_probes(
    model: Model, arguments: Namespace, point: dict[str, Any]
) -> tuple[Model, dict[tuple[str, str], Estimate]]:
    """Each probe is held to the tolerance of the largest value, since one near zero has no relative error."""
    readings = model.solve(**point).probes
    if not readings:
        raise InputError("--tolerance applies to the probes, and there are none. Add one under [probe].")
    keys = [(name, key) for name in readings for key in ("density", "potential")]
    largest = {key: max(abs(values[key]) for values in readings.values()) for key in ("density", "potential")}
    floors = [relative_tolerance(arguments) * largest[key] for _, key in keys]
    wanted = [getattr(Quantity, key)(name, **point) for name, key in keys]
    estimates = adapted(model if arguments.mesh else model.device, wanted, floors, arguments)
    return estimates[0].model, dict(zip(keys, estimates, strict=True))
