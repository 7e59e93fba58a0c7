"""Sizes beyond which input is refused before it takes the machine's memory."""

from .errors import InputError

TEXT_BYTES = 50_000_000
MEASURED_BYTES = 500_000_000
MEASURED_ROWS = 5_000_000
MEASURED_NUMBERS = 25_000_000
LINE_LENGTH = 1_000_000
LAYOUT_BYTES = 500_000_000
LAYOUT_NESTING = 64
LAYOUT_VERTICES = 5_000_000
SHAPE_VERTICES = 200_000
UNKNOWNS = 10_000_000
SECTION_UNKNOWNS = 3_000_000
SWEEP_POINTS = 10_000_000
SAMPLES = 100_000
RANDOM_DOPANTS = 5_000_000
CURVE_VERTICES = 1_000_000


def enforce(count: float, limit: int, what: str, remedy: str) -> None:
    """Refuse `count` items of `what` if that is above `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is above the limit of {limit:,}. {remedy}")
