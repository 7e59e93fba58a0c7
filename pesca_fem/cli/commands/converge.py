"""Study a quantity's convergence."""

import dataclasses
from argparse import ArgumentParser, Namespace

from ...device import load
from ...errors import InputError
from ...model.quantity import Quantity
from ...studies.convergence.summary import convergence_summary
from ...studies.convergence.uniform import converge
from ..shared import flags
from ..shared.arguments import Answer, make_model, operating_point, plotter


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    place = parser.add_mutually_exclusive_group(required=True)
    flags.place(place)
    place.add_argument("--capacitance", nargs=2, metavar=("A", "B"), help="an entry of the Maxwell matrix")
    reading = parser.add_mutually_exclusive_group()
    reading.add_argument(
        "--sweep", metavar="GATE[,GATE]", help="study this pinch-off, not the probe's density"
    )
    reading.add_argument("--potential", action="store_true", help="study the probe's potential")
    flags.operating_point(parser)
    flags.plot(parser)
    parser.add_argument(
        "--levels", type=int, default=4, metavar="N", help="the number of meshes (default: 4)"
    )
    parser.add_argument("--order", type=int, choices=(1, 2), help="one order of elements (default: both)")
    parser.add_argument("--no-domain", action="store_true", help="skip the larger domains")
    flags.max_unknowns(parser)


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    study = converge(
        make_model(arguments) if arguments.mesh else load(arguments.device),
        _quantity(arguments),
        levels=arguments.levels,
        orders=[arguments.order] if arguments.order else [1, 2],
        domain=not arguments.no_domain,
        max_unknowns=arguments.max_unknowns,
    )
    draw(study.plot)
    return Answer(dataclasses.asdict(study), convergence_summary(study))


def _quantity(arguments: Namespace) -> Quantity:
    point = operating_point(arguments)
    if arguments.capacitance:
        if arguments.sweep or arguments.potential:
            raise InputError("--capacitance is a quantity of its own. Remove --sweep and --potential.")
        first, second = arguments.capacitance
        return Quantity.capacitance(first, second, **point)
    if arguments.sweep:
        return Quantity.pinch_off(arguments.sweep, arguments.probe, between=arguments.between, **point)
    if arguments.between:
        raise InputError("--between asks for a pinch-off. Add --sweep GATE.")
    return (Quantity.potential if arguments.potential else Quantity.density)(arguments.probe, **point)
