"""What a probe reports. A point interpolates, and a window gives the most that any of its samples has."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Sparse


class ProbeReader(NamedTuple):
    """`sampling` takes values on gas nodes to a probe's samples. `sign` is that of the attracting U."""

    sampling: Sparse
    sign: int

    def read(self, density: Floats, potential: Floats) -> tuple[Any, Any]:
        """The largest density, and the potential that most attracts. Each column is read by itself."""
        densities, attractions = self._merits(density, potential)
        return densities.max(axis=0) + 0.0, self.sign * attractions.max(axis=0) + 0.0

    def row(self, density: Floats, potential: Floats) -> Floats:
        """The nodes' weights in the sample that is reported: the densest, or else the nearest to filling."""
        return self.sampling[[self.deciding(density, potential)]].toarray().ravel()

    def deciding(self, density: Floats, potential: Floats) -> int:
        """The number of that sample."""
        densities, attractions = self._merits(density, potential)
        return int(np.lexsort([attractions, densities])[-1])

    def _merits(self, density: Floats, potential: Floats) -> tuple[Floats, Floats]:
        return self.sampling @ density, self.sign * (self.sampling @ potential)
