"""The flags --want and --sweep of the commands that take several wishes, and --retune."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from ...model import Quantity
from ...studies.common.spelling import as_quantity
from ...studies.common.wishes import split_tolerance
from .arguments import assignments


def add_wish_flags(parser: ArgumentParser) -> None:
    wish = "a quantity and its value, 2x, same, or another quantity; +-TOLERANCE may follow; repeatable"
    parser.add_argument("--want", required=True, action="append", metavar="KIND:WHERE=VALUE", help=wish)
    swept = "the gates of all pinch-offs and transitions, or if repeated those of each in turn"
    parser.add_argument("--sweep", action="append", default=[], metavar="GATE[,GATE]", help=swept)


def wanted_values(
    arguments: Namespace, is_left_alone: Callable[[str], bool] = lambda _: False
) -> dict[Any, Any]:
    """The quantities are read here, since each may have its own swept gates."""
    given = assignments(arguments.want, "--want", "KIND:WHERE=VALUE")
    as_given = {key: value for key, value in given.items() if is_left_alone(key)}
    wishes = {key: split_tolerance(value) for key, value in given.items() if key not in as_given}
    spellings = dict.fromkeys(
        word for key, (goal, _) in wishes.items() for word in (key, goal) if word is key or ":" in word
    )
    swept = [spelling for spelling in spellings if as_quantity(spelling, "any").sweep]
    sweeps = arguments.sweep * len(swept) if len(arguments.sweep) == 1 and swept else arguments.sweep
    if sweeps and len(sweeps) != len(swept):
        raise InputError(
            f"there are {len(sweeps)} --sweep for {len(swept)} swept quantities. Give one for all, "
            "or one for each."
        )
    gates = dict(zip(swept, sweeps, strict=False))
    quantities = {spelling: as_quantity(spelling, gates.get(spelling)) for spelling in spellings}
    return as_given | {
        quantities[key]: (quantities.get(goal, goal), tolerance) for key, (goal, tolerance) in wishes.items()
    }


def perhaps_retuned(quantity: Quantity, arguments: Namespace) -> Quantity:
    """The same, read after each variant is tuned as --retune says."""
    if arguments.retune is None:
        return quantity
    from ...studies.tuning.retune import retuned

    return retuned(quantity, arguments.retune)
