"""Find the energies, spins and exchange of a few carriers, at one point or along an axis."""

from argparse import ArgumentParser, Namespace
from functools import partial

from ...errors import InputError
from ...results import Result
from ...studies.few.chief_numbers import of_spectrum
from ...studies.few.results import Spectrum
from ...studies.few.spectrum import spectrum
from ...studies.few.sweep import spectrum_sweep
from ..shared import flags
from ..shared.arguments import device_or_model, operating_point
from ..shared.refining import to_tolerance
from ..shared.sweeps import add_worker_flags, executor, sweep_file, swept_axes


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.touching_dots(parser)
    parser.add_argument(
        "--number", type=int, required=True, metavar="N", help="of carriers in all, from 1 to 6"
    )
    states = "the number of multiplets (default: 6 of one or two carriers, and 2 of more)"
    parser.add_argument("--count", type=int, metavar="N", help=states)
    flags.operating_point(parser)
    axis = "an axis: a gate, gates joined by commas, field, or detuning in eV; -o then writes .nc or .csv"
    parser.add_argument("--sweep", metavar="AXIS=FROM:TO:POINTS", help=axis)
    parser.add_argument("--plungers", metavar="GATE,GATE", help="those that a sweep of the detuning moves")
    add_worker_flags(parser)
    flags.tolerance(parser)
    flags.files(parser, Spectrum)


def run(arguments: Namespace) -> Result:
    settings = operating_point(arguments) | {"count": arguments.count}
    if arguments.sweep is None:
        if arguments.plungers or arguments.workers or arguments.scheduler:
            raise InputError(
                "--plungers, --workers and --scheduler are for a sweep. Add --sweep AXIS=FROM:TO:POINTS."
            )
        study = partial(spectrum, dots=arguments.dot, number=arguments.number, **settings)
        chief = partial(
            of_spectrum, dots=arguments.dot, number=arguments.number, settings=operating_point(arguments)
        )
        return to_tolerance(arguments, study, chief, meshes_itself=True)

    if arguments.tolerance:
        raise InputError("--tolerance is for one point, and no sweep. Remove one of the two.")
    path = sweep_file(arguments)
    axes = swept_axes([arguments.sweep])
    if not (path or arguments.plot or arguments.json):
        raise InputError("the spectra would be lost. Add -o FILE.nc, --plot FILE.png or --json.")
    with executor(arguments) as workers:
        return spectrum_sweep(
            device_or_model(arguments),
            arguments.dot,
            arguments.number,
            axes,
            **settings,
            plungers=arguments.plungers,
            path=path,
            executor=workers,
        )
