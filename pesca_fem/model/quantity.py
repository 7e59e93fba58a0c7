"""The one `Quantity`: any number that a user wants of a device. The studies know none of them by name."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

from .. import progress
from ..device import Device
from ..device.parts.gas import optional_tesla
from ..device.parts.lookup import field_on_gases
from ..device.parts.terminals import Carriers, Voltages, applied_voltages, gate_direction
from ..problem.gas_problem import GasProblem
from ..problem.places import probes_of_place
from ..threads import one_thread
from .gradient import Gradient, gradient_of
from .model import Model, model_for_edges, operating_point
from .operating_point import Assessment, OperatingPoint
from .pinch_off import assess_pinch_off
from .readings import assess_capacitance, assess_density, assess_potential

_USUAL_DENSITY = 1e15  # m^-2
_SMALL_VOLTAGE = 0.1  # V


@dataclass(frozen=True, eq=False, repr=False)
class Quantity:
    """A number that `adapt`, `converge`, `batch`, `sweep`, `design`, `spread` and `sensitivity` can study.

    Get one from `quantity`, or from one of the methods here. Calling it with a model gives its value.

    Attributes:
        name: for summaries and figures, such as "density at centre".
        unit: that of its value, such as "m^-2".
        evaluate: from an operating point to the value. Its types may change in any release.
        spelling: its KIND:WHERE, which names it in a sweep.
        voltages: in V, at which it is read.
        field: in T, at which it is read.
        carriers: the numbers in the closed dots, at which it is read.
        sweep: if it is a voltage that is searched for, the gates that share that.
        probes: those at which it is read.
        dots: the names of those that it is about.
        scale: in its unit. The error of a smaller value is not in proportion to that.
        feels_field: whether a field acts on it even if no gas has Landau levels.
        remesh: from a device or a model to the model on which it is read, if it needs a mesh of its own.
    """

    name: str
    unit: str
    evaluate: Callable[[OperatingPoint], Assessment]
    _: KW_ONLY
    spelling: str = ""
    voltages: Voltages = None
    field: float | str | None = None
    carriers: Carriers = None
    sweep: str | Sequence[str] | None = None
    probes: Sequence[Any] = ()
    dots: Sequence[str] = ()
    scale: float = 0.0
    feels_field: bool = False
    remesh: Callable[[Device | Model], Model] | None = None

    @one_thread()
    def __call__(self, model: Model) -> float:
        """Its value.

        Args:
            model: the device, meshed.
        """
        return self.assess(model).value

    @one_thread()
    @progress.step("derivatives")
    def gradient(self, model: Model) -> Gradient:
        """Its value and all its derivatives, from one adjoint.

        Args:
            model: the device, meshed. If bare gates lie within a third of the gas's depth of each other, an
                automatic 3D mesh gives way to one that is finer at their edges.
        """
        assessment = self.assess(model if self.remesh else model_for_edges(model))
        return gradient_of(*name_and_unit(self, model.device), assessment)

    def assess(self, model: Model) -> Assessment:
        """Its value with all that the studies need. That type may change in any release.

        Args:
            model: the device, meshed.
        """
        if self.sweep is not None:
            gate_direction(model.device, self.sweep, self.voltages)  # refuses a gate that is also set
        applied = applied_voltages(model.device, self.voltages)
        model = model_for(self, model)
        field = optional_tesla(self.field)
        return self.evaluate(operating_point(model, problem_for(self, model, field), applied, field))

    def __repr__(self) -> str:
        return f"<Quantity: {self.name}, in {self.unit}>" if self.unit else f"<Quantity: {self.name}>"

    @classmethod
    def density(
        cls,
        probe: Any,
        voltages: Voltages = None,
        *,
        field: float | str | None = None,
        carriers: Carriers = None,
    ) -> "Quantity":
        """The density at a probe, in m⁻².

        Args:
            probe: the name of a probe, or a position in nm.
            voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
            field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
            carriers: the number in each dot that is closed, by its name. The others are open to the leads.
        """
        density = cls(
            f"density at {_named(probe)}",
            "m^-2",
            partial(assess_density, probe=probe),
            spelling=f"density:{probe}",
            probes=[probe],
            scale=_USUAL_DENSITY,
        )
        return with_settings(density, voltages, field, carriers)

    @classmethod
    def potential(
        cls,
        probe: Any,
        voltages: Voltages = None,
        *,
        field: float | str | None = None,
        carriers: Carriers = None,
    ) -> "Quantity":
        """The potential at a probe, in V.

        Args:
            probe: the name of a probe, or a position in nm.
            voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
            field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
            carriers: the number in each dot that is closed, by its name. The others are open to the leads.
        """
        potential = cls(
            f"potential at {_named(probe)}",
            "V",
            partial(assess_potential, probe=probe),
            spelling=f"potential:{probe}",
            probes=[probe],
            scale=_SMALL_VOLTAGE,
        )
        return with_settings(potential, voltages, field, carriers)

    @classmethod
    def pinch_off(
        cls,
        sweep: str | Sequence[str],
        probe: Any = None,
        *,
        between: Sequence[Any] | None = None,
        voltages: Voltages = None,
        field: float | str | None = None,
        carriers: Carriers = None,
    ) -> "Quantity":
        """The voltage at which a probe or a channel loses its last carriers, in V.

        Args:
            sweep: the gates that share the swept voltage, as a list or joined by commas.
            probe: the name of a probe, or a position in nm.
            between: two probes, for the channel that joins them.
            voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
            field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
            carriers: the number in each dot that is closed, by its name. The others are open to the leads.
        """
        probes = probes_of_place(probe, between)
        pinch_off = cls(
            f"pinch-off of {' to '.join(map(_named, probes))}",
            "V",
            partial(assess_pinch_off, sweep=sweep, probe=probe, between=between),
            spelling=f"pinch-off:{','.join(map(str, probes))}",
            sweep=sweep,
            probes=probes,
            scale=_SMALL_VOLTAGE,
        )
        return with_settings(pinch_off, voltages, field, carriers)

    @classmethod
    def capacitance(
        cls,
        first: str,
        second: str,
        voltages: Voltages = None,
        *,
        field: float | str | None = None,
        carriers: Carriers = None,
    ) -> "Quantity":
        """An entry of the Maxwell matrix, in F, or in F/m for a 2D device.

        Args:
            first: the label of the conductor whose charge changes.
            second: that of the conductor whose voltage changes.
            voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
            field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
            carriers: the number in each dot that is closed, by its name. The others are open to the leads.
        """
        capacitance = cls(
            f"capacitance of {first} to {second}",
            "F",
            partial(assess_capacitance, first=first, second=second),
            spelling=f"capacitance:{first},{second}",
        )
        return with_settings(capacitance, voltages, field, carriers)


def model_for(quantity: Quantity, model: Model) -> Model:
    """That on which a quantity is read."""
    return quantity.remesh(model) if quantity.remesh else model


def problem_for(quantity: Quantity, model: Model, field: float | None, mirrored: bool = True) -> GasProblem:
    """That of the gas, in a `field` (T) that may act only on the quantity."""
    on_gas = field_on_gases(model.device, field) if quantity.feels_field else field
    return model.discrete.gas_problem(on_gas, mirrored=mirrored, carriers=quantity.carriers)


def with_settings(
    quantity: Quantity, voltages: Voltages, field: float | str | None, carriers: Carriers
) -> Quantity:
    """The same quantity, with these settings laid over its own."""
    return dataclasses.replace(
        quantity,
        voltages=_overlaid(quantity.voltages, voltages),
        field=quantity.field if field is None else field,
        carriers=_overlaid(quantity.carriers, carriers),
    )


def name_and_unit(quantity: Callable[[Model], float], device: Device) -> tuple[str, str]:
    """Those of a quantity, or of any function of a model. A section's capacitances are per length."""
    if not isinstance(quantity, Quantity):
        return getattr(quantity, "__name__", "value").strip("<>"), ""
    is_per_length = quantity.unit == "F" and device.dimension == 2
    return quantity.name, "F/m" if is_per_length else quantity.unit


def distinct_names(quantities: Sequence[Quantity]) -> dict[Quantity, str]:
    """The same quantity at two sets of voltages has one name, so the second is numbered."""
    names = {}
    for number, quantity in enumerate(quantities):
        earlier = sum(each.name == quantity.name for each in quantities[:number])
        names[quantity] = f"{quantity.name} ({earlier + 1})" if earlier else quantity.name
    return names


def _overlaid(own: Any, given: Any) -> Any:
    return {**own, **given} if own and given else given or own


def _named(probe: Any) -> str:
    return probe if isinstance(probe, str) else f"the probe at {probe}"
