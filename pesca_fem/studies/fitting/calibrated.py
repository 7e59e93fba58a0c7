"""What a fit keeps of the transitions of a device's dots, and what it says of those that are not counted."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.parts.terminals import carriers_by_dot, gate_numbers
from ...errors import InputError
from .parameters import Parameter
from .transitions import LineRows


class Calibrated(NamedTuple):
    """The measured `lines`, their points' `residuals` in V, and whether the model `is_quantum`.

    The parameters have the `statistical` covariance, and the `shifts` from each error that many points
    share: that which another mesh shows, that of unknown numbers, and the usual ones of a mesh.
    """

    lines: LineRows
    residuals: Floats
    is_quantum: bool
    statistical: Floats
    shifts: Floats

    def listed(self, device: Device) -> list[dict[str, Any]]:
        """A dictionary for each line, with the voltages of its middle."""
        rows = []
        for line, residuals in zip(self.lines.lines, self.lines.by_line(self.residuals), strict=True):
            middle = line.voltages.mean(axis=0)
            voltages = {
                gates: float(middle[gate_numbers(device, gates.split(",")[0])[0]]) for gates in line.swept
            }
            rows.append(
                {
                    "from": carriers_by_dot(device, line.before),
                    "to": carriers_by_dot(device, line.after),
                    "voltages": voltages,
                    "residual": float(residuals.mean()),
                    "counted": line.is_counted,
                }
            )
        return rows


WITHOUT_NUMBERS = (
    "Slopes and spacings fix what sets the capacitances: a depth, a thickness, a permittivity or a bias. An "
    "offset, the dopants and the surface only shift the lines, and one cell is as good as the next."
)


def require_counted(device: Device, lines: LineRows, parameters: list[Parameter]) -> None:
    """Refuse a load, if there are only lines whose numbers are unknown."""
    loads = [each.name for each in parameters if not each.is_shape]
    if not loads or any(line.is_counted for line in lines.lines):
        return
    dots = np.unique([line.changing_dot for line in lines.lines])
    corner = ",".join(f"{device.dots[dot].name}=N" for dot in dots)
    raise InputError(
        f"{len(lines.lines)} lines were found, but without the numbers of carriers they cannot fix "
        f"{' or '.join(loads)}. {WITHOUT_NUMBERS} Free one of the first kind, add pinch-offs, or give the "
        f"numbers in the emptiest corner, as in --corner {corner}."
    )
