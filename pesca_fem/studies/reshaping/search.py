"""Reshape gates until some quantities are as wanted.

Each trial is a fresh mesh of the outlines as they would be written. Its adjoints give the slopes for the next
step, which is cut short if it does harm.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts import fields
from ...device.parts.terminals import Carriers, Voltages, applied_voltages
from ...errors import InputError, SolveError, collecting_warnings, warn, warn_once_each
from ...model import Model, Quantity
from ...model.gradient import gradient_of, pieces_of
from ...model.quantity import distinct_names, with_settings
from ...solution.summary import position_text
from ...threads import one_thread
from ..common.spelling import as_quantity
from ..common.wishes import Wish, read_wishes
from .mask import Mask
from .outlines import FreeOutlines
from .result import Reshaping, RuleError, furthest_move
from .rules import FOLD, FURTHEST, GAP, STRIDE, WIDTH, RuleCheck, Rules
from .step import ShapeStep, next_step
from .windows import read_windows

_MOST_MESHES = 14
_STRIDE = 0.4  # gas depths
_FURTHEST = 2.0  # gas depths
_NEARNESS = 1e-3  # of the squared misses as drawn, for a mean move of one gas depth
_LEAST_GAIN = 0.03  # of the miss; a step that promises less is not worth a mesh
_MOST_SMALL_STEPS = 5
_SMALL_STEP = 0.03  # gas depths, within which an earlier trial's slopes still serve


@one_thread()
@progress.step("reshaping")
def reshape(
    device: Device,
    wanted: Mapping[Quantity | str, Any],
    move: str | Sequence[str] | Mapping[str, Any],
    *,
    least_width: float | str = 0,
    least_gap: float | str = 0,
    least_radius: float | str = 0,
    furthest: float | str | None = None,
    voltages: Voltages = None,
    sweep: str | Sequence[str] | None = None,
    field: float | str | None = None,
    carriers: Carriers = None,
) -> Reshaping:
    """The nearest outlines of some gates for which quantities are as wanted, in a 3D device.

    Args:
        device: as it is drawn.
        wanted: for each quantity or its spelling: a value, "2x" for twice its present one, "same", or another
            quantity that it is to equal. A tolerance may follow, as in "-0.8 V +- 1 mV", "2x +- 5%" or a pair
            (value, tolerance). By default it is 0.2 %, and 2 % for a few carriers.
        move: the gates whose edges may move, by name or pattern. A dictionary gives each a window, within
            which they may: ((x0, x1), (y0, y1)) in nm, a shapely polygon, or None for all.
        least_width: of the metal, in nm.
        least_gap: between metal that is written together, in nm.
        least_radius: in nm. Corners that may move are rounded to it, and width and gap are at least twice it.
        furthest: that an edge may move, in nm. By default it is twice the gas's depth.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        sweep: for the pinch-offs and transitions that are spelt, the gates that share the voltage.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.

    Raises:
        RuleError: if no shape within the rules meets the wishes. It holds the best that was reached.
    """
    if not isinstance(device, Device):
        raise InputError(f"reshape takes a Device, not {device!r}. Read a file with load(...).")
    if device.dimension == 2:
        raise InputError("a section has no outlines to reshape. Use design, to vary a gap or a bias.")
    wishes = read_wishes(
        wanted, lambda given: with_settings(as_quantity(given, sweep), voltages, field, carriers)
    )
    for wish in wishes:
        applied_voltages(device, wish.quantity.voltages)  # refuses a misspelt gate before any mesh is made
    rules = Rules(
        fields.extent(least_width, "least_width"),
        fields.extent(least_gap, "least_gap"),
        fields.extent(least_radius, "least_radius"),
        _FURTHEST * device.geometry.depth if furthest is None else fields.thickness(furthest, "furthest"),
    )
    return _Search(
        device, wishes, FreeOutlines(device, read_windows(device, move), rules.radius), rules
    ).run()


class _Shape:
    """The quantities' `values` on a fresh mesh of a `device`, whose outlines have these `coefficients`."""

    def __init__(self, device: Device, coefficients: Floats, quantities: Sequence[Quantity]) -> None:
        self.device = device
        self.coefficients = coefficients
        with collecting_warnings() as self.warnings:
            makers = {quantity.remesh for quantity in quantities}
            models = {make: (make or Model)(device) for make in makers}
            self._assessments = {each: each.assess(models[each.remesh]) for each in quantities}
        self.values = {quantity: assessment.value for quantity, assessment in self._assessments.items()}
        self._slopes: dict[Quantity, Floats] = {}

    def slopes(self, outlines: FreeOutlines) -> dict[Quantity, Floats]:
        """By the coefficients. The mesh is let go once they are known."""
        with collecting_warnings():
            for quantity, assessment in self._assessments.items():
                pieces = pieces_of(gradient_of(quantity.name, quantity.unit, assessment))
                self._slopes[quantity] = outlines.slopes(self.coefficients, pieces)
        self._assessments = {}
        return self._slopes


class _Search:
    def __init__(self, device: Device, wishes: list[Wish], outlines: FreeOutlines, rules: Rules) -> None:
        self._wishes = wishes
        self._outlines = outlines
        self._check = RuleCheck(device, outlines, rules)
        self._mask = Mask(device)
        self._depth = device.geometry.depth
        pairs = [(wish.quantity, wish.partner) for wish in wishes]
        self._quantities = list(dict.fromkeys(each for pair in pairs for each in pair if each))
        unmoved = np.zeros(outlines.offsets.shape[1])
        self._warn_of_drawn_shapes(unmoved)
        self._drawn = _Shape(device, unmoved, self._quantities)
        self._meshes = 1

    def _warn_of_drawn_shapes(self, unmoved: Floats) -> None:
        rules = self._check.rules
        for kind, (distance, place) in self._check.narrowest(unmoved).items():
            if distance < 0.95 * (rules.width if kind == WIDTH else rules.gap):
                warn(
                    f"the drawn gates break the {kind}, with {distance:.3g} nm at "
                    f"{position_text(tuple(place))}. That gets no worse, but is not mended."
                )

    def run(self) -> Reshaping:
        best = latest = anchor = self._drawn  # a step starts from the latest, with the slopes of the anchor
        # Until its corners are rounded, the drawn device is no answer.
        is_allowed = not self._check.rules.radius
        stride = longest = _STRIDE * self._depth
        nearness = self._nearness()
        small_steps = 0
        while self._meshes < _MOST_MESHES and small_steps < _MOST_SMALL_STEPS:
            if is_allowed and self._is_met(best):
                break
            if self._distance(latest.coefficients, anchor) > _SMALL_STEP * self._depth:
                anchor = latest
            misses, slopes = self._linearised(latest, anchor.slopes(self._outlines))
            step = next_step(latest.coefficients, misses, slopes, nearness, self._check, stride)
            gain = 1 - np.linalg.norm(step.misses) / (np.linalg.norm(misses) or 1)
            if is_allowed and gain < _LEAST_GAIN * stride / longest:
                break

            length = self._distance(step.coefficients, latest)
            is_small = length < _SMALL_STEP * self._depth  # then only the meshes' errors can make it worse
            small_steps += is_small
            trial = self._tried(step.coefficients)
            if trial and (not is_allowed or self._is_met(trial) or self._miss(trial) < self._miss(best)):
                best = latest = trial
                is_allowed = True
            elif trial and is_small:
                latest = trial
            else:
                stride = length / 2

        warn_once_each(best.warnings)
        result = self._result(best)
        if not (is_allowed and self._is_met(best)):
            misses, slopes = self._linearised(best, anchor.slopes(self._outlines))
            rule, cause = self._obstacle(
                next_step(best.coefficients, misses, slopes, nearness, self._check, longest)
            )
            raise RuleError(f"{self._shortfall(best)} {cause}", result, rule)
        return result

    def _distance(self, coefficients: Floats, trial: _Shape) -> float:
        """The most (nm) by which these outlines differ from those of a trial."""
        return float(abs(self._outlines.offsets @ (coefficients - trial.coefficients)).max())

    def _nearness(self) -> Floats:
        weight = _NEARNESS * max(self._miss(self._drawn), 1) ** 2 / self._depth**2
        mean_square = self._outlines.mean_square
        return weight * (mean_square + 0.01 * np.diag(mean_square.diagonal() + 1e-3 / len(mean_square)))

    def _tried(self, coefficients: Floats) -> _Shape | None:
        """None if these gates cannot be built, or have no such quantities."""
        self._meshes += 1
        try:
            with progress.step(f"shape {self._meshes}"), collecting_warnings():
                return _Shape(self._outlines.device(coefficients), coefficients, self._quantities)
        except (InputError, SolveError):
            return None

    def _targets(self, trial: _Shape) -> list[float]:
        return [wish.target(self._drawn.values, trial.values) for wish in self._wishes]

    def _linearised(self, trial: _Shape, slopes: Mapping[Quantity, Floats]) -> tuple[Floats, Floats]:
        pairs = zip(self._wishes, self._targets(trial), strict=True)
        misses, rows = zip(
            *(wish.linearised(target, trial.values, slopes) for wish, target in pairs), strict=True
        )
        return np.array(misses), np.array(rows)

    def _miss(self, trial: _Shape) -> float:
        """In tolerances, over all wishes."""
        return float(np.linalg.norm(self._linearised(trial, dict.fromkeys(trial.values, np.zeros(0)))[0]))

    def _unmet(self, trial: _Shape) -> list[tuple[Wish, float]]:
        """Those wishes, each with its target."""
        pairs = zip(self._wishes, self._targets(trial), strict=True)
        return [
            (wish, goal)
            for wish, goal in pairs
            if abs(trial.values[wish.quantity] - goal) > wish.allowed(goal)
        ]

    def _is_met(self, trial: _Shape) -> bool:
        return not self._unmet(trial)

    def _shortfall(self, best: _Shape) -> str:
        clauses = [
            f"the {wish.quantity.name} reaches {best.values[wish.quantity]:.4g} {wish.quantity.unit}".strip()
            + f" at best, and {target:.4g} is wanted"
            for wish, target in self._unmet(best)
        ]
        return f"{'; '.join(clauses) or 'the corners cannot be rounded'}."

    def _obstacle(self, step: ShapeStep) -> tuple[str | None, str]:
        """The rule that resists a further `step` most, and a sentence for the user."""
        rules = self._check.rules
        if abs(step.misses).max() < 1:
            return None, (
                "No rule binds, but the meshes differ by more than the tolerance. Widen that, or raise "
                "refine under [mesh]."
            )
        totals = {kind: step.forces[step.limits.kinds == kind].sum() for kind in (WIDTH, GAP, FURTHEST, FOLD)}
        # The rules hold the edges that matter, and the furthest move then holds all the others.
        largest = max(totals.values())
        kind = next((kind for kind, total in totals.items() if total > 0.1 * largest), None)
        if step.forces[step.limits.kinds == STRIDE].sum() > largest:
            return None, f"No rule binds yet, after {self._meshes} meshes. Go on from the best shapes."
        if kind is None:
            return None, "No rule binds: these edges hardly act on that. Let other edges move."
        place = step.limits.places[(step.forces * (step.limits.kinds == kind)).argmax()]
        size = {**self._check.enforced, FURTHEST: rules.furthest}.get(kind)
        rule = f"The {kind}" + (f" of {size:.3g} nm" if size else "")
        return (
            kind,
            f"{rule} binds, most at {position_text(tuple(place))}. Relax that, or let more edges move.",
        )

    def _result(self, best: _Shape) -> Reshaping:
        drawn = self._drawn.device
        names = distinct_names(self._quantities)
        targets = list(zip(self._wishes, self._targets(best), strict=True))
        gates = [drawn.gates[number].name for number in self._outlines.moving_gates]
        return Reshaping(
            best.device,
            drawn,
            before={names[quantity]: value for quantity, value in self._drawn.values.items()},
            reached={names[quantity]: value for quantity, value in best.values.items()},
            wanted={names[wish.quantity]: target for wish, target in targets},
            tolerances={names[wish.quantity]: wish.allowed(target) for wish, target in targets},
            units={name: quantity.unit for quantity, name in names.items()},
            moved={gate: furthest_move(drawn, best.device, gate) for gate in gates},
            layers=self._mask.layers,
            meshes=self._meshes,
            _mask=self._mask,
        )
