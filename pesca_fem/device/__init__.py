"""TOML, layouts and Python → a frozen, validated `Device`."""

from .device import Device
from .parts.gas import Gas, Patch
from .parts.probes import Probe
from .parts.reservoirs import Contact, Dot
from .parts.shapes import Layout
from .parts.solids import Charge, Domain, Etch, Gate, Layer, Level, Meshing, Oxide, Region, Surface
from .reading import load

__all__ = [
    "Charge",
    "Contact",
    "Device",
    "Domain",
    "Dot",
    "Etch",
    "Gas",
    "Gate",
    "Layer",
    "Layout",
    "Level",
    "Meshing",
    "Oxide",
    "Patch",
    "Probe",
    "Region",
    "Surface",
    "load",
]
