"""Say which wish, limit or dot is in the way of a tuning."""

import numpy as np

from ...solution.summary import position_text
from .closure import ClosureRule
from .meter import Readout, is_kept
from .search import VoltageSearch
from .step import step_within

_MOST_LISTED = 6
_FELT = 0.02  # of a miss, by a volt on all free gates


def why_not_tuned(search: VoltageSearch[Readout] | None, best: Readout) -> str:
    """The message for the `best` reading of a search. Without one, the wishes could not even be read."""
    task = best.meter.task
    opened = [rule for rule in best.rules if not is_kept(rule)]
    faults = [f"{rule.fault} at {_place(rule)}" for rule in opened[:1]]
    shortfalls = _shortfalls(best) if search else []
    sentences = [f"the device cannot be tuned: at best, {_listed(shortfalls + faults, '; ')}."]

    at_limit = [
        f"{name} at {voltage:g} V"
        for name, voltage, low, high in zip(task.free_names, best.voltages, task.low, task.high, strict=True)
        if not low + 1e-6 < voltage < high - 1e-6
    ]
    resisting = search.broken_rules(best) if search else []
    if at_limit:
        sentences.append(
            f"The limit of {_listed(at_limit, ', ')} is in the way. Widen it, or free more gates."
        )
    elif opened:
        sentences.append("The free gates cannot mend that. Free more gates, or draw the dot round its well.")
    elif resisting:
        rule = resisting[0]
        sentences.append(
            f"Any further, and {rule.fault} at {_place(rule)}. Ask for less, or free more gates."
        )
    elif search:
        sentences.append(_why_stuck(search, best))
    if len(task.free) <= _MOST_LISTED:
        settings = (
            f"{name} = {value:.4g} V" for name, value in zip(task.free_names, best.voltages, strict=True)
        )
        sentences.append(f"That best is at {', '.join(settings)}.")
    return " ".join(sentences)


def _shortfalls(best: Readout) -> list[str]:
    misses = best.in_tolerances()
    wishes = [
        best.meter.task.wishes[number] for number in np.argsort(-abs(best.misses)) if misses[number] > 1
    ]
    return [
        f"the {wish.quantity.name} is {best.values[wish.quantity]:.4g} {wish.quantity.unit}".strip()
        + f" where {best.target(wish):.4g} is wanted"
        for wish in wishes
    ]


def _why_stuck(search: VoltageSearch[Readout], best: Readout) -> str:
    task = best.meter.task
    search.slopes = search.slopes_at(best)
    linear = search.linearised(best)
    is_unmet = best.in_tolerances() > 1
    is_unfelt = abs(linear.miss_slopes).sum(axis=1) < _FELT * abs(linear.misses)
    for number in np.flatnonzero(is_unmet & is_unfelt):
        return f"The free gates hardly act on the {task.wishes[number].quantity.name}. Free others."
    if len(task.wishes) > len(task.free):
        return "There are more wishes than free gates. Free more gates, or drop a wish."
    if abs(linear.misses).max() < 1:
        return "The tolerance is finer than the solver can meet. Widen it."
    step = step_within(linear, task.low - best.voltages, task.high - best.voltages, 1.0)
    if len(task.wishes) > 1 and linear.merit(step) > linear.merit(0 * step) / 2:
        return (
            "The free gates act alike on these wishes, which so conflict. Free other gates, or drop a wish."
        )
    return "It gets no nearer from here. Check that the value can be had, or start from other voltages."


def _place(rule: ClosureRule) -> str:
    return position_text(tuple(rule.places[rule.least[:, 0].argmin()].round(0) + 0.0))


def _listed(items: list[str], between: str) -> str:
    more = f", and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return between.join(items[:_MOST_LISTED]) + more
