"""Newton's method in a trust region: first to any voltages that meet the wishes, then to the nearest."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from ...arrays import Floats
from ...errors import InputError, SolveError
from .closure import ClosureRule
from .meter import Attempt, Slopes, is_closed
from .step import LinearRows, merit_of, step_towards, step_within
from .task import Task

T = TypeVar("T", bound=Attempt)

WEIGHT = 25  # of a margin u, against 2 % of a wanted value
_SHARES = (1.0, 0.4, 0.1)  # of the way from the least closure to the ample; wishes that need less get less
_SLACK = 0.8  # of such a share, at which it counts as met
_STRIDE = 0.25  # V, at first
_SHORTEST_STRIDE = 1e-6  # V
_DIGITS = 7  # of a volt, so that the voltages that are printed are those that were checked
_MOST_STEPS = 60
_LEAST_GAIN = 0.01  # of the merit, or of the distance from the start
_FAST = 0.25  # of the merit; a step that leaves less shows that its slopes still serve
_MOST_SHORTENINGS = 12
_MOST_STEPS_BACK = 4  # to the wishes, after a move along them
_MOST_PROBES = 6
_STUCK = 1e-3  # V; a stride that must be shorter, while the wishes are still far off, leads nowhere
_FAR = 10  # of the merit
_FIRST_PROBE = 0.02  # V


class VoltageSearch(Generic[T]):
    """Moves the free gates of a `task`. `read` makes a trial, and `is_near` says if it meets the wishes.

    Attributes:
        shares: for each rule by its fault, how much of the ample closure is asked for. It is all by default.
        slopes: the latest. If some are given, as from a coarser mesh, those of the rules are kept for as long
            as they serve, since they cost a solve for each gate.
    """

    def __init__(
        self,
        task: Task,
        read: Callable[[Floats], T],
        is_near: Callable[[T], bool],
        shares: dict[str, float],
        slopes: Slopes | None = None,
    ) -> None:
        self.shares = shares
        self.slopes = slopes
        self._borrowed = None if slopes is None else slopes.rules
        self._task = task
        self._read = read
        self._is_near = is_near

    def is_met(self, trial: T) -> bool:
        return self._is_near(trial) and is_closed(trial) and not self.broken_rules(trial)

    def broken_rules(self, trial: T) -> list[ClosureRule]:
        return [rule for rule in trial.rules if (self._room(rule, _SLACK)[:, 0] < 0).any()]

    def restore(self, trial: T) -> T:
        """The first trial that meets everything, or else the best. Margins give way before wishes do."""
        while True:
            trial = self._descend(trial, _MOST_STEPS)
            if self.is_met(trial):
                return trial
            if self._borrowed and self.broken_rules(trial):
                self._borrowed = self.slopes = None
                continue
            beyond = self._beyond_plateau(trial)
            if beyond:
                further = self._descend(beyond, _MOST_STEPS)
                if self._merit(further) < (1 - _LEAST_GAIN) * self._merit(trial):
                    trial = further
                    continue
            if not self._relax(trial):
                return trial

    def shorten(self, trial: T) -> T:
        """Move a trial that meets everything along the wishes, towards the start."""
        start = self._task.start[self._task.free]
        reach = np.inf
        for _ in range(_MOST_SHORTENINGS):
            distance = np.linalg.norm(trial.voltages - start)
            self.slopes = self.slopes_at(trial)
            linear = self.linearised(trial)
            # What is left of the misses is no part of this move.
            linear = linear._replace(misses=0 * linear.misses, room=np.maximum(linear.room, 0))
            step = step_towards(start - trial.voltages, linear, *self._bounds(trial))
            length = min(float(np.linalg.norm(step)), reach)
            if length <= max(_LEAST_GAIN * distance, _SHORTEST_STRIDE):
                break
            moved = self._tried(trial.voltages + step * length / np.linalg.norm(step))
            moved = moved and self._descend(moved, _MOST_STEPS_BACK)
            if moved and self.is_met(moved) and np.linalg.norm(moved.voltages - start) < distance:
                trial = moved
                reach = 2 * length
                if np.linalg.norm(moved.voltages - start) > (1 - _LEAST_GAIN / 10) * distance:
                    break
            else:
                reach = length / 3
        self.slopes = self.slopes_at(trial)
        return trial

    def corrected(self, trial: T, like: T) -> Floats:
        """The voltages after one step from a trial, with the slopes of one that is much `like` it."""
        self.slopes = self.slopes or self.slopes_at(like)
        step = step_within(self.linearised(trial), *self._bounds(trial), _STRIDE)
        return self._allowed(trial.voltages + step)

    def slopes_at(self, trial: T) -> Slopes:
        return Slopes(trial.miss_slopes, self._borrowed or trial.sloped_rules)

    def linearised(self, trial: T) -> LinearRows:
        assert self.slopes is not None
        room_slopes = [WEIGHT * self._room(rule)[:, 1:] for rule in self.slopes.rules]
        no_rows = np.zeros((0, len(trial.voltages)))
        return LinearRows(
            trial.misses, self.slopes.of_misses, self._rooms(trial), np.vstack([no_rows, *room_slopes])
        )

    def _descend(self, trial: T, most_steps: int) -> T:
        stride = _STRIDE
        are_own = False  # whether the slopes are those of this trial
        merits = [self._merit(trial)]
        for _ in range(most_steps):
            is_creeping = len(merits) > 5 and merits[-1] > 0.95 * merits[-6]
            is_stuck = stride < (_STUCK if merits[-1] > _FAR and not self._task.named else _SHORTEST_STRIDE)
            if self.is_met(trial) or is_creeping or is_stuck:
                break
            if self.slopes is None:
                self.slopes, are_own = self.slopes_at(trial), True
            linear = self.linearised(trial)
            step = step_within(linear, *self._bounds(trial), stride)
            promised = merits[-1] - linear.merit(step)
            is_worth_trying = promised > _LEAST_GAIN * merits[-1] * min(stride / _STRIDE, 1)
            following = self._tried(trial.voltages + step) if is_worth_trying else None
            gained = merits[-1] - self._merit(following) if following else -np.inf

            if are_own and not is_worth_trying:
                break
            if gained > 0.7 * promised:
                stride = max(stride, 2 * float(np.linalg.norm(step)))
            elif gained < 0.25 * promised and are_own:
                stride = float(np.linalg.norm(step)) / 3
            still_serve = gained > (1 - _FAST) * merits[-1] or abs(gained - promised) < 0.05 * promised
            if following and gained > 0:
                trial, are_own = following, False
                merits.append(self._merit(trial))
            if not (still_serve or are_own):
                self.slopes = None
        return trial

    def _relax(self, trial: T) -> bool:
        """Ask less of the rules that resist. Returns whether any had something to give."""
        has_given = False
        for rule in trial.rules:
            lower = [share for share in _SHARES if share < self.shares.get(rule.fault, 1.0)]
            if lower and (self._room(rule)[:, 0] < 0).any():
                self.shares[rule.fault] = lower[0]
                has_given = True
        return has_given

    def _beyond_plateau(self, trial: T) -> T | None:
        """An empty gas's density has no slope, and a transmission has ripples.

        All free gates then move together, until a miss gets smaller. That would ruin any dots, so with those
        only a miss that is flat gets this.
        """
        is_stuck = abs(trial.misses) > 1
        if self._task.named:
            is_stuck &= abs(trial.miss_slopes).sum(axis=1) * _STRIDE < _LEAST_GAIN * abs(trial.misses)
        size = _FIRST_PROBE
        while is_stuck.any() and size < 2 * np.max(self._task.high - self._task.low):
            for shift in size, -size:
                probed = self._tried(trial.voltages + shift)
                if probed and (probed.misses[is_stuck] / trial.misses[is_stuck] < 1 - _LEAST_GAIN).any():
                    self.slopes = None
                    return self._further_along(probed, shift)
            size *= 2
        return None

    def _further_along(self, best: T, shift: float) -> T:
        """Go on by this `shift` (V) of all free gates: in longer steps while that helps, then in shorter."""
        for _ in range(_MOST_PROBES):
            probed = self._tried(best.voltages + shift)
            if probed and self._merit(probed) < self._merit(best):
                has_passed = probed.misses @ best.misses < 0
                best = probed
                shift *= -0.5 if has_passed else 1.5
            else:
                shift /= 2
        return best

    def _tried(self, voltages: Floats) -> T | None:
        """None if the wishes have no value there."""
        try:
            trial = self._read(self._allowed(voltages))
            return trial if np.isfinite(self._merit(trial)) else None
        except (InputError, SolveError):
            return None

    def _allowed(self, voltages: Floats) -> Floats:
        return voltages.round(_DIGITS).clip(self._task.low, self._task.high)

    def _bounds(self, trial: T) -> tuple[Floats, Floats]:
        return self._task.low - trial.voltages, self._task.high - trial.voltages

    def _room(self, rule: ClosureRule, slack: float = 1) -> Floats:
        share = slack * self.shares.get(rule.fault, 1.0)
        return (1 - share) * rule.least + share * rule.ample

    def _rooms(self, trial: T) -> Floats:
        return WEIGHT * np.concatenate([[], *(self._room(rule)[:, 0] for rule in trial.rules)])

    def _merit(self, trial: T) -> float:
        return merit_of(trial.misses, self._rooms(trial))


def shares_at(trial: Attempt) -> dict[str, float]:
    """Dots that are closed at the start need not be closed any better, if their margins are fair."""
    shares = {}
    for rule in trial.rules:
        least, ample = rule.least[:, 0], rule.ample[:, 0]
        shares[rule.fault] = float(np.clip(0.75 * (least / (least - ample)).min(), _SHARES[1], 1))
    return shares
