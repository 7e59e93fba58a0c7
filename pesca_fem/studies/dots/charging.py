"""Charging energies, lever arms and virtual gates: the constant-capacitance model at one operating point."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import progress
from ...arrays import Floats
from ...constants import ELEMENTARY_CHARGE
from ...device import Device
from ...device.parts.lookup import gas_named, is_plunger, require_dots
from ...device.parts.terminals import Carriers, Voltages, driven_gates
from ...errors import InputError, choose
from ...files import PathLike, atomic, destination
from ...model import Model
from ...results.report import Report
from ...solution import Solution
from ...threads import one_thread
from .couplings import couplings

if TYPE_CHECKING:
    import xarray

_FEW = 5  # carriers
_WORST_CONDITION = 1e4


@dataclass(frozen=True, eq=False, repr=False)
class Charging:
    """The dots of a `solution`, to first order in their numbers and in the voltages.

    `energies` (eV) are over `dot` and `other`: the charging energies on the diagonal, and the mutual ones
    beside it. `lever_arms` (eV/V) are over `dot` and `gate`. `levels` (eV) are the dots' Fermi levels, or an
    empty dot's lowest orbital, from the Fermi level of the leads. `plungers` has the gate that stands for
    each dot.
    """

    energies: "xarray.DataArray"
    lever_arms: "xarray.DataArray"
    levels: dict[str, float]
    plungers: dict[str, str]
    solution: Solution

    @property
    def capacitances(self) -> "xarray.DataArray":
        """The Maxwell matrix of the dots in F, quantum capacitance included."""
        matrix = self.energies.copy(data=ELEMENTARY_CHARGE * np.linalg.inv(self.energies.values))
        return matrix.rename("capacitance").assign_attrs(units="F")

    @property
    def virtual_gates(self) -> "xarray.DataArray":
        """The volts on each `gate` for 1 V on each `virtual` one, whose name is a gate's with a v in front.

        A virtual plunger shifts its own dot as the real one does, and no other. Any other shifts no dot.
        """
        import xarray

        gates = self.lever_arms.gate.values.tolist()
        arms = self.lever_arms.values
        own = [gates.index(name) for name in self.plungers.values()]
        if len(own) < len(arms) or np.linalg.cond(arms[:, own]) > _WORST_CONDITION:
            raise InputError(
                f"the gates {', '.join(self.plungers.values())} cannot move each of the {len(arms)} dots "
                "alone, so "
                "there are no virtual gates. Name a plunger for each dot."
            )
        matrix = np.eye(len(gates))
        matrix[own] = -np.linalg.solve(arms[:, own], arms)
        matrix[np.ix_(own, own)] = np.linalg.solve(arms[:, own], np.diag(arms[:, own].diagonal()))
        return xarray.DataArray(
            matrix, {"gate": gates, "virtual": [f"v{name}" for name in gates]}, attrs={"units": ""}
        )

    def qarray(self) -> dict[str, Any]:
        """The model as qarray takes it: `DotArray(**export["arguments"])`, in units of e/V.

        Give that the voltages (V) of the `gates` less their `origin`. qarray has no other way to take an
        offset.
        """
        device = self.solution.device
        arms = self.lever_arms.values
        kind, *others = {gas_named(device, dot.gas).carrier for dot in device.dots}
        if others:
            raise InputError(
                "qarray takes one kind of carrier, and these dots hold both. Remove some of them."
            )
        maxwell = np.linalg.inv(self.energies.values)
        gates = self.lever_arms.gate.values.tolist()
        to_gates = np.maximum(maxwell @ arms, 0)
        between = np.maximum(-maxwell, 0)
        # qarray adds up each row to a dot's total, so the diagonal is what goes to leads and surface.
        np.fill_diagonal(
            between, np.maximum(maxwell.diagonal() - between.sum(axis=1) - to_gates.sum(axis=1), 0)
        )
        # Its energy is least at the numbers ±Cgd V. An empty dot takes a carrier when its orbital is at zero.
        numbers = np.array([dot.carriers for dot in self.solution.dots.values()])
        levels = np.array([*self.levels.values()]) - (numbers == 0) * self.energies.values.diagonal() / 2
        wanted = (1 if kind == "electron" else -1) * (numbers - maxwell @ levels)
        origin = (
            np.array([self.solution.voltages[name] for name in gates]) - np.linalg.lstsq(to_gates, wanted)[0]
        )
        return {
            "arguments": {"Cdd": between.tolist(), "Cgd": to_gates.tolist(), "charge_carrier": kind},
            "dots": list(self.levels),
            "gates": gates,
            "origin": origin.tolist(),
        }

    def save(self, path: PathLike) -> None:
        """Write what `qarray` gives as .json."""
        text = json.dumps(self.qarray(), indent=1)
        with atomic(destination(path, ".json")) as scratch:
            scratch.write_text(text, "utf-8")

    def __repr__(self) -> str:
        return f"<Charging of the dots {', '.join(self.levels)}>"

    def _repr_html_(self) -> str:
        return charging_summary(self).html()


@one_thread()
@progress.step()
def charging(
    model: Model,
    voltages: Voltages = None,
    *,
    carriers: Carriers = None,
    plungers: Sequence[str] | None = None,
    field: float | str | None = None,
) -> Charging:
    """The energies, lever arms and virtual gates of all dots at these `voltages` (V).

    A dot that `carriers` does not name has the number that it takes when open. `plungers` names a gate for
    each dot in turn. By default they are the strongest of the gates that are named as plungers, or else of
    all.
    """
    import xarray

    device = model.device
    dots = require_dots(device)
    gates = list(driven_gates(device))
    named = _named_plungers(device, plungers)
    solution = model.solve(voltages, field=field, carriers=carriers, exact=True)
    energies, arms, levels = couplings(model, solution)
    return Charging(
        xarray.DataArray(energies, {"dot": dots, "other": dots}, name="energy", attrs={"units": "eV"}),
        xarray.DataArray(arms, {"dot": dots, "gate": gates}, name="lever arm", attrs={"units": ""}),
        dict(zip(dots, (levels + 0.0).tolist(), strict=True)),
        named or _strongest_plungers(dots, gates, arms),
        solution,
    )


def _named_plungers(device: Device, plungers: Sequence[str] | None) -> dict[str, str]:
    if plungers is None:
        return {}
    words = plungers.split(",") if isinstance(plungers, str) else plungers
    names = [choose(word, driven_gates(device), "gate") for word in words]
    dots = require_dots(device)
    if not len(set(names)) == len(names) == len(dots):
        raise InputError(
            f"plungers = {plungers!r} should name one gate for each of the dots {', '.join(dots)}."
        )
    return dict(zip(dots, names, strict=True))


def _strongest_plungers(dots: list[str], gates: list[str], arms: Floats) -> dict[str, str]:
    from scipy.optimize import linear_sum_assignment

    named = [number for number, name in enumerate(gates) if is_plunger(name)]
    candidates = named if len(named) >= len(dots) else list(range(len(gates)))
    # A gate counts by its arm, and by how much of its effect goes to that dot.
    merits = np.log(np.maximum(arms**3 / np.maximum(arms.sum(axis=0), 1e-30) ** 2, 1e-30))
    rows, columns = linear_sum_assignment(merits[:, candidates], maximize=True)
    return {dots[row]: gates[candidates[column]] for row, column in zip(rows, columns, strict=True)}


def virtual_gates_if_any(result: Charging) -> "xarray.DataArray | None":
    try:
        return result.virtual_gates
    except InputError:
        return None


def charging_summary(result: Charging) -> Report:
    dots = list(result.levels)
    gates = result.lever_arms.gate.values.tolist()
    numbers = [dot.carriers for dot in result.solution.dots.values()]
    report = Report(f"Dots of {result.solution.device.name}")
    report.table(
        ["dot", "carriers", "level (meV)", "capacitance (aF)", "plunger"],
        [
            (
                dot,
                f"{number:.4g}",
                f"{1e3 * result.levels[dot]:.4g}",
                f"{1e18 * total:.4g}",
                result.plungers.get(dot),
            )
            for dot, number, total in zip(dots, numbers, result.capacitances.values.diagonal(), strict=True)
        ],
    )
    _add_matrix(report, "charging energy (meV)", dots, dots, 1e3 * result.energies.values, ".4g")
    _add_matrix(report, "lever arm (eV/V)", gates, dots, result.lever_arms.values.T, ".4f")
    virtual = virtual_gates_if_any(result)
    if virtual is None:
        report.note("There are no virtual gates, since the gates cannot move each dot alone.")
    else:
        plungers = list(result.plungers.values())
        _add_matrix(
            report,
            "virtual gate (V/V)",
            virtual.virtual.values,
            plungers,
            virtual.sel(gate=plungers).values.T,
            ".4f",
        )
        report.note("A virtual gate that is not a plunger's also puts 1 V on its own gate.")
    if 0 in numbers:
        report.note("An empty dot's values are those of a carrier in its lowest orbital.")
    if any(0 < number < _FEW for number in numbers):
        report.note(
            "The mean field suits tens of carriers. With a few, its charging energies are only a guide."
        )
    return report


def _add_matrix(
    report: Report, title: str, rows: Sequence[str], columns: Sequence[str], values: Floats, form: str
) -> None:
    report.table(
        [title, *columns],
        [(name, *(format(v, form) for v in row)) for name, row in zip(rows, values, strict=True)],
    )
