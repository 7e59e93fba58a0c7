"""Find the best fit and its rivals: descend on the stand-ins, correct them there, and scan the valley."""

import numpy as np

from ... import progress
from ...arrays import Floats, Mask
from ...errors import SolveError
from .errors import require_determined, unexplained_scatter
from .minima import NO_MINIMUM, Landscape, Point, descend, distinct, explore
from .wafer import WaferMisfit

RIVAL = 9  # a minimum whose χ² is higher by less is within three sigma
_RIDGE = 0.1  # V; a misfit that no ridge between two good minima is expected to reach
_MOST_ANCHORS = 12
_SURE_LOAD = 0.03  # steps from an anchor
_SURE_LOAD_WITH_LINES = 0.005
_SURE_SHAPE = 0.02  # steps from an anchor
_LONGEST_SHAPE = 0.25  # steps from an anchor


def worst_chi_squared(freedom: int) -> float:
    """Per degree of freedom, what chance exceeds about once in a thousand fits."""
    return 1 + 5 * float(np.sqrt(2 / max(freedom, 1)))


class Search:
    """Residuals weigh by their `spread`. Those that `may_scatter` get a further `scatter`, if they need it.

    Where a step `is_dear`, a good fit to spare data is not followed far uphill. The lines of dots are
    sharp, so with those the last anchor must be nearer.
    """

    def __init__(
        self, misfit: WaferMisfit, spread: Floats, may_scatter: Mask, is_dear: bool, has_lines: bool = False
    ) -> None:
        self._misfit = misfit
        self._given = spread
        self._may_scatter = may_scatter
        self._is_dear = is_dear
        self._sure_load = _SURE_LOAD_WITH_LINES if has_lines else _SURE_LOAD
        self._parameters = misfit.parameters
        self.scatter = 0.0
        self._ranges = np.array([each.reach for each in misfit.parameters])
        self.freedom = len(spread) - len(misfit.parameters)

    @property
    def spread(self) -> Floats:
        return np.hypot(self._given, self.scatter * self._may_scatter)

    def weighted(self, steps: Floats) -> tuple[Floats, Floats]:
        residuals, jacobian = self._misfit(steps)
        return residuals / self.spread, jacobian / self.spread[:, None]

    def landscape(self) -> Landscape:
        starts = self._starts()
        if self._misfit.is_exact and not self._may_scatter.any():
            landscape = explore(self.weighted, starts, self._ranges, self._ridge)
            self._misfit.anchor_at(landscape.minima[0].parameters)
            return landscape
        with progress.step("descending"):
            found = self._with_shapes_held(starts)
        for _ in range(3):
            best = self._polished(found[0], sets_scatter=True)
            with progress.step("looking for other minima"):
                landscape = explore(self.weighted, [best.parameters, *found[1:]], self._ranges, self._ridge)
            found = [point.parameters for point in landscape.minima]
            if landscape.minima[0].chi_squared > best.chi_squared - 0.5:
                break
        return self._with_true_rivals(best, landscape)

    def _starts(self) -> list[Floats]:
        """The user's guess, and the best fit of the metallic limit."""
        misfit = self._misfit
        loads = ~self._misfit.is_shape
        if not loads.any():
            return [misfit.anchor]
        misses, slopes = misfit.in_metallic_limit()
        metallic = np.linalg.lstsq(slopes / self.spread[:, None], -misses / self.spread, rcond=1e-3)[0]
        starts = [0 * metallic, *[metallic] * bool(metallic.any())]
        if loads.sum() > min(len(self.spread), 2):
            free = [each for each in self._parameters if not each.is_shape]
            require_determined(free, misfit(starts[-1])[1][:, loads], is_weighted=False)
        return starts

    def _with_shapes_held(self, starts: list[Floats]) -> list[Floats]:
        """The minima below these. Before the first anchor, shapes have no slope and so stay as they are."""
        if self._misfit.is_shape.all():
            return starts
        minima = distinct([descend(self.weighted, start, 1e-3) for start in starts])
        if not minima:
            raise SolveError(NO_MINIMUM)
        return [point.parameters * ~self._misfit.is_shape for point in minima]

    def _polished(self, steps: Floats, sets_scatter: bool = False) -> Point:
        """Move the anchor to the minimum, until that stays near it."""
        misfit = self._misfit
        is_shape = self._misfit.is_shape
        for _ in range(_MOST_ANCHORS):
            misfit.anchor_at(steps)
            if sets_scatter:
                self.scatter = unexplained_scatter(*misfit(steps), self._given, self._may_scatter)
            require_determined(self._parameters, self.weighted(steps)[1])
            point = descend(self.weighted, steps, 1e-4)
            if point is None:
                break
            move = point.parameters - steps
            is_sure = (abs(move) <= np.where(is_shape, _SURE_SHAPE, self._sure_load)).all()
            if misfit.is_exact or is_sure or np.linalg.norm(point.jacobian @ move) < 0.3:
                return point
            steps = steps + move / max(abs(move[is_shape]).max(initial=0) / _LONGEST_SHAPE, 1)
        raise SolveError(NO_MINIMUM)

    def _with_true_rivals(self, best: Point, landscape: Landscape) -> Landscape:
        """Far from the anchor the correction is only a guess, so each near rival gets its own anchor."""
        if self._misfit.is_exact:
            return landscape
        minima = [landscape.minima[0]]
        warnings = self._misfit.warnings
        for other in landscape.minima[1:]:
            if other.chi_squared < best.chi_squared + 4 * RIVAL:
                try:
                    minima.append(self._polished(other.parameters))
                except (SolveError, ValueError):
                    minima.append(other)
        minima = distinct([*minima])
        if minima[0].chi_squared < landscape.minima[0].chi_squared - 0.01:
            return Landscape(minima, [])
        self._misfit.warnings = warnings
        return Landscape(
            [landscape.minima[0], *(m for m in minima if m is not landscape.minima[0])], landscape.profile
        )

    def _ridge(self, best: Point) -> float:
        if len(self._parameters) == 1:
            return RIVAL * max(best.chi_squared, 1)
        if best.chi_squared > worst_chi_squared(self.freedom) * max(self.freedom, 1):
            return np.inf
        return 400 if self._is_dear and self.freedom > 1 else float(((_RIDGE / self.spread) ** 2).sum())
