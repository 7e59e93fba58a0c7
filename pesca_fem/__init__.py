"""Finite-element electrostatics of gated two-dimensional electron gases.

Lengths are in nm, potentials in V, fields in T and sheet densities in m⁻². The names here are the public
interface; the modules that define them are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .version import __version__

if TYPE_CHECKING:
    from .device import (
        Charge,
        Contact,
        Device,
        Domain,
        Dot,
        Etch,
        Gas,
        Gate,
        Layer,
        Layout,
        Level,
        Meshing,
        Oxide,
        Patch,
        Probe,
        Region,
        Surface,
        load,
    )
    from .device.drafting import device_from_layout
    from .device.examples import example
    from .errors import InputError, PescaWarning, SolveError
    from .layouts.layout_file import read_layout
    from .model import Model
    from .model.quantity import Quantity
    from .solution import Solution, load_solution
    from .solver.ildos import Ildos
    from .studies.batches.batch import batch
    from .studies.capacitances.lever_arms import lever_arms
    from .studies.capacitances.matrix import capacitance
    from .studies.common.sweep import load_sweep
    from .studies.convergence.adaptive import ToleranceError, adapt
    from .studies.convergence.uniform import converge
    from .studies.design.search import design
    from .studies.disorder.spread import spread
    from .studies.dots.charging import charging
    from .studies.dots.orbitals import orbitals
    from .studies.dots.proposal import find_dots
    from .studies.dots.stability import stability
    from .studies.dots.transition import transition
    from .studies.fitting.calibration import calibrate
    from .studies.fitting.fit import fit
    from .studies.linear_limits.responses import depleted_limit, metallic_limit
    from .studies.maps.sweep import sweep
    from .studies.phases.diagram import phase_diagram
    from .studies.pinch_off.voltage import pinch_off
    from .studies.stacks.stack import stack
    from .studies.traces.thresholds import list_runs, read_traces
    from .studies.transport.conductance import conductance, conductance_sweep

__all__ = [
    "Charge",
    "Contact",
    "Device",
    "Domain",
    "Dot",
    "Etch",
    "Gas",
    "Gate",
    "Ildos",
    "InputError",
    "Layer",
    "Layout",
    "Level",
    "Meshing",
    "Model",
    "Oxide",
    "Patch",
    "PescaWarning",
    "Probe",
    "Quantity",
    "Region",
    "Solution",
    "SolveError",
    "Surface",
    "ToleranceError",
    "__version__",
    "adapt",
    "batch",
    "calibrate",
    "capacitance",
    "charging",
    "conductance",
    "conductance_sweep",
    "converge",
    "depleted_limit",
    "design",
    "device_from_layout",
    "example",
    "find_dots",
    "fit",
    "lever_arms",
    "list_runs",
    "load",
    "load_solution",
    "load_sweep",
    "metallic_limit",
    "orbitals",
    "phase_diagram",
    "pinch_off",
    "read_layout",
    "read_traces",
    "spread",
    "stability",
    "stack",
    "sweep",
    "transition",
]

# Each module is imported when one of its names is first used, so that a command loads only what it needs.
_HOMES = {
    "device": (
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
    ),
    "device.drafting": ("device_from_layout",),
    "device.examples": ("example",),
    "errors": ("InputError", "PescaWarning", "SolveError"),
    "layouts.layout_file": ("read_layout",),
    "model": ("Model",),
    "solution": ("Solution", "load_solution"),
    "solver.ildos": ("Ildos",),
    "studies.batches": ("batch",),
    "studies.capacitances.lever_arms": ("lever_arms",),
    "studies.capacitances.matrix": ("capacitance",),
    "studies.convergence.adaptive": ("ToleranceError", "adapt"),
    "studies.convergence.quantities": ("Quantity",),
    "studies.convergence.uniform": ("converge",),
    "studies.dots.charging": ("charging",),
    "studies.dots.orbitals": ("orbitals",),
    "studies.dots.proposal": ("find_dots",),
    "studies.dots.stability": ("stability",),
    "studies.dots.transition": ("transition",),
    "studies.fitting.calibration": ("calibrate",),
    "studies.fitting.fit": ("fit",),
    "studies.traces.thresholds": ("list_runs", "read_traces"),
    "studies.disorder.spread": ("spread",),
    "studies.design.search": ("design",),
    "studies.linear_limits.responses": ("depleted_limit", "metallic_limit"),
    "studies.maps.result": ("load_sweep",),
    "studies.maps.sweep": ("sweep",),
    "studies.phases.diagram": ("phase_diagram",),
    "studies.pinch_off.voltage": ("pinch_off",),
    "studies.stacks.stack": ("stack",),
    "studies.transport.conductance": ("conductance", "conductance_sweep"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
