"""Static relative permittivities of common materials."""

import re

from ...errors import InputError, choose

_IOFFE = "Ioffe Institute, NSM archive, 300 K"
NITRIDES = "Kansas State University, GaN group, table of parameters; wurtzite"
_SZE = "Sze, Physics of Semiconductor Devices, 2nd ed."
_FILMS = "typical of deposited films, which vary by 20 % or more"

# name: (relative permittivity, source)
MATERIALS = {
    "vacuum": (1.0, "by definition"),
    "GaAs": (12.9, _IOFFE),
    "AlAs": (10.06, _IOFFE),
    "AlGaAs": (12.048, f"{_IOFFE}; Al fraction 0.3"),
    "InAs": (15.15, _IOFFE),
    "InGaAs": (14.0925, "linear between InAs and GaAs; In fraction 0.53"),
    "InAlAs": (12.7068, "linear between InAs and AlAs; In fraction 0.52"),
    "InP": (12.5, _IOFFE),
    "GaP": (11.1, _IOFFE),
    "InGaP": (11.786, f"{_IOFFE}; In fraction 0.49"),
    "InSb": (16.8, _IOFFE),
    "GaN": (9.0, NITRIDES),
    "AlN": (8.5, NITRIDES),
    "AlGaN": (8.875, "linear between AlN and GaN; Al fraction 0.25"),
    "Si": (11.7, _IOFFE),
    "Ge": (16.2, _IOFFE),
    "SiGe": (13.05, "linear between Si and Ge; Ge fraction 0.3"),
    "hBN": (3.4, "Pierret et al., Mater. Res. Express 9, 065901 (2022); out of plane"),
    "SiO2": (3.9, _SZE),
    "Si3N4": (7.5, _SZE),
    "Al2O3": (9.0, _FILMS),
    "HfO2": (20.0, _FILMS),
    "ZrO2": (25.0, _FILMS),
}

# Each alloy's two ends, and the share of the first that its bare name stands for.
_ALLOYS = [
    ("AlAs", "GaAs", 0.3),
    ("InAs", "GaAs", 0.53),
    ("InAs", "AlAs", 0.52),
    ("InP", "GaP", 0.49),
    ("AlN", "GaN", 0.25),
    ("Si", "Ge", 0.7),
]
_FRACTION = r"(0?\.\d+|[01](?:\.0*)?)"
_FORMULA = re.compile(f"([a-z]{{2}}){_FRACTION}?([a-z]{{2}}){_FRACTION}?(as|p|n|)")


def composition(material: str) -> dict[str, float]:
    """The share of each tabulated material in one, or in an alloy such as "Al0.33Ga0.67As", in any order."""
    match = _FORMULA.fullmatch(re.sub(r"[\s_(){}]", "", str(material).lower()))
    if match:
        written = {match[1] + match[5]: match[2], match[3] + match[5]: match[4]}
        for first, second, usual in _ALLOYS:
            if set(written) == {first.lower(), second.lower()}:
                shares = _shares(material, written[first.lower()], written[second.lower()], usual)
                return {end: share for end, share in zip((first, second), shares, strict=True) if share}
    return {choose(material, MATERIALS, "material"): 1.0}


def _shares(material: str, first: str | None, second: str | None, usual: float) -> tuple[float, float]:
    """Those of an alloy's two ends. One that is left out is the rest."""
    share = float(first) if first else round(1 - float(second), 12) if second else usual
    rest = float(second) if second else round(1 - share, 12)
    if abs(share + rest - 1) > 1e-6:
        raise InputError(f"material = {material!r}: the two fractions must add up to 1.")
    return share, rest


def permittivity_of(material: str) -> float:
    """The relative permittivity of a material or an alloy."""
    return round(sum(share * MATERIALS[end][0] for end, share in composition(material).items()), 12)
