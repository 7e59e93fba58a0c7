"""Describe the public interface of the installed package. As a script, print that as JSON."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
from types import FunctionType, MethodType

import pesca_fem as pf

# The classes that users get from a function, and do not make themselves.
RETURNED = {
    *("Capacitances", "Charging", "Conductance", "Convergence", "Design", "DotState", "Drawing", "Estimate"),
    *("Fit", "Focus", "GasSheet", "Island", "LeftOut", "LeverArms", "Limit", "Measurements", "Mesh", "Ohmic"),
    *("Orbitals", "Phase", "PhaseDiagram", "PinchOff", "Prediction", "Quantity", "QuantumWire"),
    *("Coupling", "Spectrum", "Gradient", "Sensitivity", "Reshaping", "Tuning", "TrapSpread", "Waves"),
    *("Rung", "Solution", "Spread", "Stack", "Stripe", "Sweep", "Threshold", "Traces", "Transition", "Trial"),
}


def definitions():
    """Every name that the package's modules hold, wherever it lives."""
    names = [
        found.name
        for found in pkgutil.walk_packages(pf.__path__, "pesca_fem.")
        if "__main__" not in found.name
    ]
    return {key: value for name in names for key, value in vars(importlib.import_module(name)).items()}


def parameters(function):
    return [
        [each.name, each.kind.name, "required" if each.default is each.empty else _shown(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _shown(default):
    return type(default).__name__ if dataclasses.is_dataclass(default) else repr(default)


def members(kind):
    """A method with its parameters, and any other attribute with None."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = {name for base in kind.__mro__ if base.__module__.startswith("pesca_fem") for name in vars(base)}
    shown = ("__call__", "__float__", "__getitem__", "_repr_html_")
    return {
        name: parameters(value) if isinstance(value, FunctionType | MethodType) else None
        for name in sorted({*fields, *own})
        if not name.startswith("_") or name in shown
        for value in [getattr(kind, name, None)]
    }


def describe():
    known, found = definitions(), {}
    for name in sorted({*pf.__all__, *RETURNED} - {"__version__"}):
        value = getattr(pf, name, None) or known.get(name)
        if inspect.isclass(value):
            found |= {f"{name}.{key}": item for key, item in members(value).items()}
            is_made = name not in RETURNED and not issubclass(value, BaseException)
            found[name] = parameters(value) if is_made else None
            if issubclass(value, tuple):  # it can be unpacked, so the order counts
                found[f"{name}._fields"] = ", ".join(value._fields)
        elif value:
            found[name] = parameters(value)
    for command, parser in known["make_parser"]()._subparsers._group_actions[0].choices.items():
        positions = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for word in action.option_strings or [f"argument {positions.index(action) + 1}"]:
                found[f"pesca {command} {word}"] = (
                    f"{type(action).__name__}, {action.nargs}, {action.required}"
                )
    return found


if __name__ == "__main__":
    print(
        "{\n"
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in describe().items())
        + "\n}"
    )
