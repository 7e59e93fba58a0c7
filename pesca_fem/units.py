"""Numbers with units, as people type them."""

import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from .errors import InputError
from .typography import plain

_NUMBER = re.compile(r"\s*([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_TIMES_TEN = re.compile(r"\s*[x×*·]\s*10\s*\^?\s*\{?([-+]?\d+)\}?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_SPELLING = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹µμ", "-+0123456789uu")


@dataclass(frozen=True)
class Kind:
    """A physical dimension: the package's unit for it, and the size of the others in that unit."""

    name: str
    unit: str
    scales: Mapping[str, float]

    def scale(self, unit: str) -> float | None:
        """The size of `unit`, or None if it is not of this kind."""
        word = re.sub(r"[\s^*{}()]", "", plain(unit).translate(_SPELLING)).lower()
        return self.scales.get(re.sub(r"^1?/(\w+?)(\d)$", r"\1-\2", word))

    def __call__(self, value: Any, key: str) -> float:
        """Read a bare number, or a string such as "0.4 um", into the package's unit."""
        amount, unit = split(value, key)
        scale = self.scale(unit) if unit else 1.0
        if scale is None:
            remedy = f"Use one of {', '.join(self.scales)}." if self.scales else "Leave the unit out."
            raise InputError(f"{key} = {value!r}: {unit!r} is not a unit of {self.name}. {remedy}")
        # Rounding makes "0.4 um" and 400 the same float, and so the same mesh.
        return amount if scale == 1 else float(f"{amount * scale:.15g}")


_MICRONS = dict.fromkeys(["um", "micron", "microns"], 1e3)
length = Kind("length", "nm", {"nm": 1, **_MICRONS, "mm": 1e6, "cm": 1e7, "m": 1e9, "å": 0.1, "pm": 1e-3})
voltage = Kind("voltage", "V", {"v": 1, "mv": 1e-3, "uv": 1e-6})
energy = Kind("energy", "eV", {"ev": 1, "mev": 1e-3, "uev": 1e-6})
field = Kind("magnetic field", "T", {"t": 1, "mt": 1e-3, "ut": 1e-6, "gauss": 1e-4})
temperature = Kind("temperature", "K", {"k": 1, "mk": 1e-3})
velocity = Kind("velocity", "m/s", {"m/s": 1, "cm/s": 1e-2, "km/s": 1e3})
capacitance = Kind("capacitance", "F", {"f": 1, "pf": 1e-12, "ff": 1e-15, "af": 1e-18})
number = Kind("a pure number", "", {})
sheet_density = Kind("sheet density", "m^-2", {"m-2": 1, "cm-2": 1e4, "um-2": 1e12, "nm-2": 1e18})
volume_density = Kind("volume density", "m^-3", {"m-3": 1, "cm-3": 1e6, "um-3": 1e18, "nm-3": 1e27})


def kind_of(unit: str) -> Kind:
    """The kind that the package gives in this unit. Any other unit takes only bare numbers."""
    kinds = length, voltage, energy, field, temperature, capacitance, sheet_density, number
    return next((kind for kind in kinds if kind.unit == unit), Kind(f"a number in {unit}", unit, {}))


def split(value: Any, key: str) -> tuple[float, str]:
    """Separate a quantity into a finite number and its unit, which may be empty."""
    amount = math.nan
    unit = ""
    if getattr(value, "shape", None) == ():  # a scalar of NumPy or xarray
        value = value.item()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        amount = float(value) if -1e300 < cast(float, value) < 1e300 else math.inf
    elif isinstance(value, str):
        text = _TIMES_TEN.sub(r"e\1", plain(value).translate(_SPELLING))
        match = _NUMBER.fullmatch(text)
        if match:
            amount = _decimal(match[1], value, key)
            unit = match[2]
    if not math.isfinite(amount):
        raise InputError(f"{key} = {value!r} is not a finite number. Write one, with or without a unit.")
    return amount, unit


def _decimal(digits: str, value: str, key: str) -> float:
    if _THOUSANDS.fullmatch(digits):
        raise InputError(
            f"{key} = {value!r} is ambiguous: the comma may mark decimals or thousands. "
            "Use a decimal point, and no thousands mark."
        )
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return math.nan


def dopant_sheet(value: Any, thickness: float, key: str = "dopants") -> float:
    """The sheet density (m⁻²) of dopants given per area, or per volume over `thickness` (nm)."""
    amount, unit = split(value, key)
    if isinstance(value, str) and amount:
        require_unit(value, key)
    scale = volume_density.scale(unit)
    if scale is not None:
        return amount * scale * thickness * 1e-9
    if unit and sheet_density.scale(unit) is None:
        raise InputError(f"{key} = {value!r}: {unit!r} is not a density. Use cm^-2, m^-2, cm^-3 or m^-3.")
    return sheet_density(value, key)


def require_unit(value: Any, key: str) -> None:
    """Refuse a bare density, because cm⁻² and m⁻² are both in common use."""
    amount, unit = split(value, key)
    if amount and not unit:
        raise InputError(
            f'{key} = {value!r} needs its unit. Write "{amount:g} cm^-2" or "{amount:g} m^-2", in quotes.'
        )
