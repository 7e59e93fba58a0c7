"""Study a quantity's convergence."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...model import Quantity
from ...studies.common.spelling import quantity
from ...studies.convergence.uniform import Convergence, converge
from ..shared import flags
from ..shared.arguments import (
    device_or_model,
    operating_point,
    require_one,
)
from ..shared.wishes import perhaps_retuned


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.quantity(parser)
    flags.operating_point(parser)
    flags.retune(parser)
    parser.add_argument(
        "--meshes", type=int, default=4, metavar="N", help="the number of meshes (default: 4)"
    )
    parser.add_argument("--order", type=int, choices=(1, 2), help="one order of elements (default: both)")
    parser.add_argument("--no-domain", action="store_true", help="skip the larger domains")
    flags.max_unknowns(parser)
    flags.files(parser, Convergence)
    flags.older_place(parser)
    flags.older(parser, "--capacitance", nargs=2)
    flags.older(parser, "--potential", action="store_true")
    flags.older(parser, "--levels", dest="meshes", type=int)


def run(arguments: Namespace) -> Convergence:
    wanted = perhaps_retuned(_quantity(arguments), arguments)
    return converge(
        device_or_model(arguments),
        wanted,
        meshes=arguments.meshes,
        orders=[arguments.order] if arguments.order else [1, 2],
        domain=not arguments.no_domain,
        max_unknowns=arguments.max_unknowns,
    )


def _quantity(arguments: Namespace) -> Quantity:
    require_one(arguments, "of", "probe", "between", "capacitance", example="density:PROBE")
    settings = operating_point(arguments)
    if arguments.potential and (arguments.sweep or not arguments.probe):
        raise InputError("--potential reads one --probe, with no --sweep. Write --of potential:PROBE.")
    if arguments.of:
        return quantity(arguments.of, sweep=arguments.sweep, **settings)

    if arguments.capacitance:
        if arguments.sweep:
            raise InputError("--capacitance is a quantity of its own. Remove --sweep.")
        first, second = arguments.capacitance
        return Quantity.capacitance(first, second, **settings)
    if arguments.sweep:
        return Quantity.pinch_off(arguments.sweep, arguments.probe, between=arguments.between, **settings)
    if arguments.between:
        raise InputError("--between asks for a pinch-off. Add --sweep GATE.")
    return (Quantity.potential if arguments.potential else Quantity.density)(arguments.probe, **settings)
