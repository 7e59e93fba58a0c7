"""The flags that several commands share."""

from argparse import SUPPRESS, ArgumentParser
from typing import Any

from ...results import Result, formats_of
from ...solution import AtSolution, Solution

QUANTITIES = (
    "such as density:PROBE, potential:PROBE, pinch-off:A,B, capacitance:A,B, transmission:A,B, "
    "coupling:A,B, detuning:A,B, exchange:A,B, charging:DOT, lever-arm:DOT,GATE, "
    "transition:DOT, first-transition:DOT, orbital:DOT or voltage:GATE"
)


def device(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    parser.add_argument("--mesh", metavar="FILE.msh", help="use this Gmsh mesh in place of the automatic one")


def voltages(parser: ArgumentParser) -> None:
    voltage = "a gate's or a contact's voltage, repeatable; * and ? match names; others are at 0 V"
    parser.add_argument("--set", action="append", default=[], metavar="GATE=VOLTS", help=voltage)
    preset = "a file of voltages, as from tune; --set and swept gates override it"
    parser.add_argument("--voltages", dest="voltage_file", metavar="FILE.toml", help=preset)


def retune(parser: ArgumentParser) -> None:
    again = "tune each variant as in this file from tune, before the quantity is read"
    parser.add_argument("--retune", metavar="FILE.toml", help=again)


def field(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--field",
        metavar="TESLA",
        help="the magnetic field, for Landau levels, quantum patches, the orbits in dots and transport",
    )


def operating_point(parser: ArgumentParser) -> None:
    voltages(parser)
    field(parser)
    carriers(parser)


def carriers(parser: ArgumentParser) -> None:
    fixed = "fix the number of carriers in these dots; the others are open to the leads"
    parser.add_argument("--carriers", action="append", default=[], metavar="DOT=N,DOT=N", help=fixed)


def touching_dots(parser: ArgumentParser) -> None:
    named = "the dots whose carriers are solved; all others stay in the mean field"
    parser.add_argument("--dot", required=True, nargs="+", action="extend", metavar="NAME", help=named)


def quantum(parser: ArgumentParser) -> None:
    exact = "solve the first few carriers of each dot as quantum mechanics, and not in the mean field"
    parser.add_argument("--quantum", action="store_true", help=exact)


def plungers(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plungers", metavar="GATE,GATE", help="for virtual gates: one for each dot, in their order"
    )


def exact(parser: ArgumentParser) -> None:
    parser.add_argument("--exact", action="store_true", help="solve every point in full, with no short cut")


def plot(parser: ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="draw the result as .png, .pdf or .svg")


def files(parser: ArgumentParser, kind: type[Result], several: bool = False) -> None:
    """-o and --plot for a kind of result. `main` checks both before the work, and writes them after it."""
    formats = formats_of(kind)
    kinds = "write " + "; ".join(f"{suffix}: {content}" for suffix, content in formats.items())
    if several or issubclass(kind, Solution | AtSolution):
        parser.add_argument(
            "-o", "--output", action="append", default=[], metavar="FILE", help=f"{kinds}; repeatable"
        )
    else:
        parser.add_argument("-o", "--output", metavar="FILE", help=kinds)
    parser.set_defaults(suffixes=list(formats))
    plot(parser)


def older(parser: ArgumentParser, flag: str, **options: Any) -> None:
    """A released spelling, which keeps working but is left out of the help."""
    parser.add_argument(flag, help=SUPPRESS, **options)


def quantity(parser: ArgumentParser, required: bool = False, several: str = "") -> None:
    """`several` says when --of may be repeated."""
    text = "; ".join(filter(None, [f"the quantity, {QUANTITIES}", several]))
    action = "append" if several else "store"
    parser.add_argument("--of", required=required, action=action, metavar="KIND:WHERE", help=text)
    parser.add_argument("--sweep", metavar="GATE[,GATE]", help="the gates of a pinch-off or a transition")


def older_place(parser: ArgumentParser) -> None:
    older(parser, "--probe")
    older(parser, "--between", nargs=2)


def place(parser: ArgumentParser, required: bool) -> None:
    group = parser.add_mutually_exclusive_group(required=required)
    group.add_argument("--probe", metavar="NAME", help="a probe of the device file")
    group.add_argument("--between", nargs=2, metavar=("A", "B"), help="the channel that joins two probes")


def tolerance(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance", metavar="FRACTION", help="refine to this relative error, as 1e-4 or 0.01%%"
    )
    max_unknowns(parser)


def max_unknowns(parser: ArgumentParser) -> None:
    largest = "the largest mesh (default: 500,000 in 2D, 2,000,000 in 3D)"
    parser.add_argument("--max-unknowns", type=int, metavar="N", help=largest)


def hall_density(parser: ArgumentParser) -> None:
    parser.add_argument("--hall-density", metavar="DENSITY", help='with its unit, as "2e11 cm^-2"')
    parser.add_argument(
        "--hall-probe", metavar="NAME", help="where it was measured (default: the bare stack)"
    )


def traces(parser: ArgumentParser) -> None:
    parser.add_argument("--signal", metavar="COLUMN", help="the current or conductance, if that is not clear")
    driven = "the gates that a column of a trace drives; repeatable"
    parser.add_argument("--gate", action="append", default=[], metavar="COLUMN=GATE[,GATE]", help=driven)
    parser.add_argument("--offset", metavar="VALUE", help="a closed channel's signal, if that is large")
    bare = "the unit of gates with bare numbers, such as mV, or that of one column; repeatable"
    parser.add_argument("--unit", action="append", default=[], metavar="[COLUMN=]UNIT", help=bare)
    stepped = "keep the sweeps at this value of a field, a bias or any other column; repeatable"
    parser.add_argument("--where", action="append", default=[], metavar="COLUMN=VALUE", help=stepped)
    runs = "of a database, workbook or HDF5 file: a key, a range such as 3-7, or a name with *; repeatable"
    parser.add_argument("--run", dest="runs", action="append", default=[], metavar="RUN[,RUN]", help=runs)
