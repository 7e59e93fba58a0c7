"""Band offsets and masses along z = [001], for the named materials. What is not listed is asked for."""

from typing import NamedTuple

from ...errors import InputError
from .fields import part_label
from .materials import NITRIDES, composition
from .solids import Layer

_ADACHI = "Adachi, J. Appl. Phys. 58, R1 (1985)"
_VURGAFTMAN = "Vurgaftman, Meyer and Ram-Mohan, J. Appl. Phys. 89, 5815 (2001)"
_IOFFE = "Ioffe Institute, NSM archive"
_ANDO = "Ando, Fowler and Stern, Rev. Mod. Phys. 54, 437 (1982)"
_WINKLER = "Winkler, Spin-Orbit Coupling Effects in Two-Dimensional Electron and Hole Systems (2003)"
_ROBERTSON = "Robertson, Rep. Prog. Phys. 69, 327 (2006)"


class Rule(NamedTuple):
    """For a `carrier`, the value `start` + `slope` x in `host` with a share x of `guest`, up to `most`."""

    carrier: str
    host: str
    guest: str
    start: float
    slope: float
    most: float
    source: str


# In electron masses. Holes are heavy holes, and silicon's electrons are those of the two valleys along z.
MASSES = [
    Rule("electron", "GaAs", "AlAs", 0.067, 0.083, 1, _ADACHI),
    Rule("electron", "InAs", "", 0.026, 0, 0, _VURGAFTMAN),
    Rule("electron", "InAs", "GaAs", 0.026, 0.041, 1, "linear between the two"),
    Rule("electron", "InAs", "AlAs", 0.026, 0.124, 1, "linear between the two"),
    Rule("electron", "InP", "GaP", 0.08, 0.016, 0.6, _IOFFE + "; 0.088 at 0.51"),
    Rule("electron", "InSb", "", 0.015, 0, 0, _IOFFE),
    Rule("electron", "GaN", "AlN", 0.23, 0.1, 1, NITRIDES),
    Rule("electron", "Si", "Ge", 0.916, 0, 0.5, _ANDO + "; silicon's value"),
    Rule("electron", "SiO2", "", 0.5, 0, 0, "Weinberg, J. Appl. Phys. 53, 5052 (1982)"),
    Rule("hole", "GaAs", "AlAs", 0.35, 0.122, 1, _VURGAFTMAN),
    Rule("hole", "InAs", "", 0.333, 0, 0, _VURGAFTMAN),
    Rule("hole", "Ge", "Si", 0.204, 0.073, 1, _WINKLER),
]
# In eV above the host, which is strained to fit SiGe. A range with no slope is for the pure guest alone.
OFFSETS = [
    Rule("electron", "GaAs", "AlAs", 0, 0.79, 0.41, _IOFFE),
    Rule("electron", "GaAs", "AlAs", 1.05, 0, 1, _VURGAFTMAN + "; at Γ"),
    Rule("electron", "Si", "Ge", 0, 0.6, 0.4, "Schäffler, Semicond. Sci. Technol. 12, 1515 (1997)"),
    Rule("electron", "Si", "SiO2", 3.2, 0, 1, _ROBERTSON),
    Rule("electron", "Si", "Si3N4", 2.4, 0, 1, _ROBERTSON),
    Rule("electron", "Si", "Al2O3", 2.8, 0, 1, _ROBERTSON),
    Rule("electron", "Si", "HfO2", 1.4, 0, 1, _ROBERTSON),
    Rule("electron", "Si", "ZrO2", 1.5, 0, 1, _ROBERTSON),
    Rule("hole", "GaAs", "AlAs", 0, 0.46, 1, _IOFFE),
    Rule(
        "hole",
        "Ge",
        "Si",
        0,
        0.57,
        0.3,
        "Sammak et al., Adv. Funct. Mater. 29, 1807613 (2019); 114 meV at 0.2",
    ),
]


def mass_along_z(layer: Layer, carrier: str) -> float:
    if layer.mass is not None:
        return layer.mass
    for rule in MASSES if layer.material else ():
        share = _share(rule, layer) if rule.carrier == carrier else None
        if share is not None:
            return rule.start + rule.slope * share
    raise InputError(
        f"{_unlisted(layer, f'the mass of its {carrier}s')} Add mass = ..., along z, in electron masses."
    )


def known_offset(layer: Layer, well: Layer, carrier: str) -> float | None:
    """In eV. A material's counts from that of the `well`, which is at zero unless it gives its own."""
    if layer.band_offset is not None:
        return layer.band_offset
    floor = well.band_offset or 0.0
    if layer is well:
        return floor if well.material else None
    if not (layer.material and well.material):
        return None
    if composition(layer.material) == composition(well.material):
        return floor
    for rule in OFFSETS:
        if rule.carrier == carrier and composition(well.material) == {rule.host: 1}:
            share = _share(rule, layer)
            if share is not None and (rule.slope or share == 1):
                return floor + rule.start + rule.slope * share
    return None


def band_offset(layer: Layer, well: Layer, carrier: str) -> float:
    offset = known_offset(layer, well, carrier)
    if offset is None:
        raise InputError(
            f"{_unlisted(layer, f'its band offset for {carrier}s')} Add band_offset = ..., "
            "in eV above the band edge of the well, which has 0."
        )
    return offset


def _share(rule: Rule, layer: Layer) -> float | None:
    """That of the guest in the layer, if the rule covers it."""
    shares = composition(layer.material or "")
    share = shares.get(rule.guest, 0.0)
    return share if set(shares) <= {rule.host, rule.guest} and share <= rule.most else None


def _unlisted(layer: Layer, what: str) -> str:
    reason = f"is not listed for material = {layer.material!r} here" if layer.material else "is not given"
    return f"{part_label(layer)}: Schrödinger's equation needs {what}, which {reason}."
