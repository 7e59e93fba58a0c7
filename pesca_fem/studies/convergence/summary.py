"""What a convergence study says about itself."""

from typing import TYPE_CHECKING

from ...results.report import Report

if TYPE_CHECKING:
    from .uniform import Convergence


def convergence_summary(study: "Convergence") -> Report:
    report = Report(f"{study.name} = {study.value:.7g} ± {study.error:.2g} {study.unit}".strip())

    def shown(value: float | None, style: str) -> str:
        return "" if value is None else format(value, style)

    for order, rungs in study.sequences.items():
        report.table(
            [f"P{order} unknowns", "time (s)", "value", "order", "extrapolated", "error"],
            [
                (
                    f"{r.unknowns:,}",
                    f"{r.seconds:.2f}",
                    *map(shown, (r.value, r.order, r.extrapolated, r.error), (".7g", ".2f", ".7g", ".1e")),
                )
                for r in rungs
            ],
        )
        if not study.asymptotic[order]:
            report.note(
                f"P{order} is not yet asymptotic: its order has not settled, so distrust its extrapolation."
            )
    changes = [(part, f"{change:+.1e}") for part, change in study.domain.items()]
    report.table(["twice as far", f"change ({study.unit})" if study.unit else "change"], changes)
    if max(map(abs, study.domain.values()), default=0) > 2 * study.error:
        report.note(
            "The domain's size matters more than the mesh. Enlarge it; the error above leaves it out."
        )
    return report
