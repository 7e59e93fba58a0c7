"""The constant-capacitance model of some dots: its virtual gates, its summary, and its form for qarray."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...arrays import Floats
from ...constants import ELEMENTARY_CHARGE
from ...device.parts.lookup import gas_named
from ...errors import InputError
from ...files import write_text
from ...results import Report, Result, by_labels
from ...solution import Solution
from ...solution.summary import solution_data
from ..common.lever_arms import NUMBERS
from ..common.plungers import WORST_CONDITION, virtual_matrix
from .advice import hand_over_text

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure

_FEW = 5  # carriers


@dataclass(frozen=True, eq=False, repr=False)
class Charging(Result):
    """The dots of a solution, to first order in their numbers and in the voltages.

    Here alone, `save` writes .json as `qarray` gives it.

    Attributes:
        energies: in eV, over `dot` and `other`: the charging energies on the diagonal, and the mutual ones
            beside it.
        lever_arms: in eV/V, over `dot` and `gate`, while the other dots keep their numbers.
        levels: in eV from the leads' Fermi level: each dot's own Fermi level, or an empty dot's lowest
            orbital. A dot whose level is below zero would take more carriers, be they electrons or holes.
        plungers: the gate that stands for each dot.
        solution: the state about which all this holds.
        quantum: the dots whose carriers were solved as quantum mechanics. The level of such a dot is the mean
            of what its last and its next carrier cost.
    """

    energies: "xarray.DataArray"
    lever_arms: "xarray.DataArray"
    levels: dict[str, float]
    plungers: dict[str, str]
    solution: Solution
    quantum: tuple[str, ...] = ()
    _formats: ClassVar = {".json": "the model for qarray"}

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

        if not self._has_virtual_gates:
            raise InputError(
                f"the gates {', '.join(self.plungers.values())} cannot move each of the {len(self.levels)} "
                "dots alone, so there are no virtual gates. Name a plunger for each dot."
            )
        matrix = virtual_matrix(self.lever_arms.values, self._plunger_numbers)
        labels = {"gate": self._gates, "virtual": [f"v{name}" for name in self._gates]}
        return xarray.DataArray(matrix, labels, attrs={"units": ""})

    def qarray(self) -> dict[str, Any]:
        """The model as qarray takes it: `DotArray(**export["arguments"])`, in units of e/V.

        Give that the voltages (V) of the `gates` less their `origin`. qarray has no other way to take an
        offset.
        """
        device = self.solution.device
        carrier, *others = {gas_named(device, dot.gas).carrier for dot in device.dots}
        if others:
            raise InputError(
                "qarray takes one kind of carrier, and these dots hold both. Remove some of them."
            )
        maxwell = np.linalg.inv(self.energies.values)
        to_gates = np.maximum(maxwell @ self.lever_arms.values, 0)
        between_dots = np.maximum(-maxwell, 0)
        # qarray adds up each row to a dot's total, so the diagonal is what goes to leads and surface.
        to_ground = maxwell.diagonal() - between_dots.sum(axis=1) - to_gates.sum(axis=1)
        np.fill_diagonal(between_dots, np.maximum(to_ground, 0))

        # Its energy is least at the numbers ±Cgd V. An empty dot takes a carrier when its orbital is at zero.
        is_empty = self._numbers == 0
        levels = np.array([*self.levels.values()]) - is_empty * self.energies.values.diagonal() / 2
        numbers_if_open = self._numbers - maxwell @ levels
        electrons = numbers_if_open if carrier == "electron" else -numbers_if_open
        voltages = np.array([self.solution.voltages[name] for name in self._gates])
        origin = voltages - np.linalg.lstsq(to_gates, electrons)[0]
        return {
            "arguments": {"Cdd": between_dots.tolist(), "Cgd": to_gates.tolist(), "charge_carrier": carrier},
            "dots": list(self.levels),
            "gates": self._gates,
            "origin": origin.tolist(),
        }

    def plot(self) -> "Figure":
        """Draw the energies and the lever arms."""
        from .figure import plot_charging

        return plot_charging(self)

    @property
    def _gates(self) -> list[str]:
        return self.lever_arms.gate.values.tolist()

    @property
    def _numbers(self) -> Floats:
        return np.array([dot.carriers for dot in self.solution.dots.values()])

    @property
    def _plunger_numbers(self) -> list[int]:
        return [self._gates.index(name) for name in self.plungers.values()]

    @property
    def _has_virtual_gates(self) -> bool:
        if len(self.plungers) < len(self.levels):
            return False
        return bool(np.linalg.cond(self.lever_arms.values[:, self._plunger_numbers]) <= WORST_CONDITION)

    def _write(self, file: Path) -> None:
        write_text(file, json.dumps(self.qarray(), indent=1))

    def _summary(self) -> Report:
        report = Report(f"Dots of {self.solution.device.name}")
        totals = self.capacitances.values.diagonal()
        rows = [
            (
                dot,
                f"{number:.4g}",
                f"{1e3 * self.levels[dot]:.4g}",
                f"{1e18 * total:.4g}",
                self.plungers.get(dot),
            )
            for dot, number, total in zip(self.levels, self._numbers, totals, strict=True)
        ]
        report.table(["dot", "carriers", "level (meV)", "capacitance (aF)", "plunger"], rows)
        report.matrix("charging energy (meV)", 1e3 * self.energies, ".4g")
        report.matrix(NUMBERS.title, self.lever_arms.T, ".4f").note(NUMBERS.sentence)
        if self._has_virtual_gates:
            report.matrix(
                "virtual gate (V/V)", self.virtual_gates.sel(gate=[*self.plungers.values()]).T, ".4f"
            )
            report.note("A virtual gate that is not a plunger's also puts 1 V on its own gate.")
        else:
            report.note("There are no virtual gates, since the gates cannot move each dot alone.")
        if self.quantum:
            report.note(hand_over_text(self.solution.device, self.quantum))
        in_mean_field = [dot.carriers for name, dot in self.solution.dots.items() if name not in self.quantum]
        if 0 in in_mean_field:
            report.note("An empty dot's values are those of a carrier in its lowest orbital.")
        if any(0 < number < _FEW for number in in_mean_field):
            report.note(
                "The mean field suits tens of carriers. With a few, its charging energies are only a guide: "
                "see --quantum."
            )
        return report

    def _data(self) -> dict[str, Any]:
        own = {
            "energies": by_labels(self.energies),
            "capacitances": by_labels(self.capacitances),
            "lever_arms": by_labels(self.lever_arms),
            "others_keep": NUMBERS.words,
            "levels": self.levels,
            "plungers": self.plungers,
            "quantum": self.quantum,
            "virtual_gates": by_labels(self.virtual_gates.T) if self._has_virtual_gates else None,
        }
        return own | solution_data(self.solution)

    def __repr__(self) -> str:
        return f"<Charging of the dots {', '.join(self.levels)}>"
