"""The one search for the zero of a function f(x) whose every value costs a solve.

The caller records each trial, and proposes the next: by Newton's step if it has the slope, and else by the
secant. The search keeps proposals in range. Once two trials differ in sign they bracket the zero, and a
proposal outside the bracket gives way to bisection. So the search cannot run away.
"""

import itertools
import math


class RootSearch:
    """A search between `low` and `high`. `trials` holds f at each x so far."""

    def __init__(self, low: float = -math.inf, high: float = math.inf) -> None:
        self.low = low
        self.high = high
        self.trials: dict[float, float] = {}
        self._failures: set[float] = set()

    def record(self, x: float, value: float) -> None:
        self.trials[x] = value

    def retreat_from(self, x: float) -> float:
        """End the range at an x that has no value, and return the point half-way back to a trial."""
        self._failures.add(x)
        nearest = self._nearest_trial(x)
        if x > nearest:
            self.high = x
        else:
            self.low = x
        return (x + nearest) / 2

    @property
    def best(self) -> float:
        """The trial with the least |f|."""
        return self._by_merit()[0]

    @property
    def bracket(self) -> tuple[float, float] | None:
        """The two closest trials of which one alone is positive, if there are any."""
        brackets = [
            (left, right)
            for left, right in itertools.pairwise(sorted(self.trials))
            if (self.trials[left] > 0) != (self.trials[right] > 0)
        ]
        return min(brackets, key=lambda ends: ends[1] - ends[0], default=None)

    @property
    def bracket_width(self) -> float:
        """It is infinite while there is no bracket."""
        left, right = self.bracket or (-math.inf, math.inf)
        return right - left

    @property
    def secant_slope(self) -> float:
        """That of the line through the two best trials."""
        best, second = self._by_merit()[:2]
        return (self.trials[second] - self.trials[best]) / (second - best)

    def secant_root(self) -> float:
        """Where that line, which must not be flat, passes through zero."""
        return self.best - self.trials[self.best] / self.secant_slope

    def next_trial(self, proposal: float, resolution: float = 0.0) -> float | None:
        """The x to try next. It is None if that would repeat a trial, to within the `resolution`."""
        x = min(max(proposal, self.low), self.high)
        if x in self._failures:
            x = (x + self.best) / 2
        bracket = self.bracket
        if bracket and not bracket[0] < x < bracket[1]:
            x = (bracket[0] + bracket[1]) / 2
        return None if abs(x - self._nearest_trial(x)) <= resolution else x

    def _by_merit(self) -> list[float]:
        return sorted(self.trials, key=lambda x: abs(self.trials[x]))

    def _nearest_trial(self, x: float) -> float:
        return min(self.trials, key=lambda known: abs(known - x))
