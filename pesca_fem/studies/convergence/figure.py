"""The pictures of a convergence study and of an estimate."""

from typing import TYPE_CHECKING

import numpy as np

from ...drawing import GAS_BLUE, INK, Figure, literal, new_figure
from ...tables import with_unit

if TYPE_CHECKING:
    from .estimate import Estimate
    from .uniform import Convergence


def plot_convergence(study: "Convergence") -> Figure:
    figure, (by_size, by_time) = new_figure((9, 4), 1, 2, sharey=True)
    best = min((rungs[-1] for rungs in study.sequences.values()), key=lambda rung: rung.error or 0.0)
    limit = best.value if best.extrapolated is None else best.extrapolated
    for order, rungs in study.sequences.items():
        distance = np.array([abs(rung.value - limit) or np.nan for rung in rungs])
        bars = np.array([rung.error or np.nan for rung in rungs])
        name = f"P{order}" + ("" if study.asymptotic[order] else ", not yet asymptotic")
        for axes, key in ((by_size, "unknowns"), (by_time, "seconds")):
            along = [getattr(rung, key) for rung in rungs]
            axes.update_datalim(
                [(x, study.error or 1e-16) for x in along]
            )  # exact values leave nothing to draw
            axes.plot(along, distance, "o-", color=f"C{order - 1}", label=name)
            axes.plot(along, bars, "x:", color=f"C{order - 1}", label=f"P{order} error estimate")
    for axes, name in ((by_size, "unknowns"), (by_time, "time (s)")):
        effect = max(map(abs, study.domain.values()), default=0)
        if effect > study.error / 100:
            axes.axhline(effect, color="grey", linestyle="--", label="effect of the domain's size")
        axes.set(xscale="log", yscale="log", xlabel=name)
    by_size.set_ylabel(with_unit("distance from the best value", study.unit))
    by_size.legend(fontsize=8, frameon=False)
    figure.suptitle(literal(study.name))
    return figure


def plot_estimate(estimate: "Estimate") -> Figure:
    figure, (axes,) = new_figure((6, 4))
    unknowns, _, values = zip(*estimate.trials, strict=True)
    if np.isfinite(estimate.error):
        low, high = estimate.value + estimate.error * np.array([-1, 1])
        axes.axhspan(low, high, color=GAS_BLUE, alpha=0.3, linewidth=0, label="error bar of the last mesh")
        axes.legend(frameon=False)
    axes.plot(unknowns, values, "o-", color=INK)
    axes.set(xscale="log", xlabel="unknowns", ylabel=literal(with_unit(estimate.name, estimate.unit)))
    axes.ticklabel_format(axis="y", useOffset=False)
    return figure
