"""A reduced model of a 3D device: its gas alone, for a job of many solves.

All but the gas is linear, so the potential there is U = U_empty(V) − G q. With the charges lumped as q = B c,

    Bᵀ U = Bᵀ U_empty(V) − Bᵀ G B c,

which is a small dense problem for the same partition manager.

The one way in is `reduced_model`, in `building.py`, which takes a `ReductionSpec` from `spec.py`.
`full_solves.py` solves its corners, `lumping.py` chooses B, `baseline.py` gives U_empty, `green.py` finds G,
`problem.py` is the result, and `checks.py` holds that against full solves. `on_groups.py` is the part that
workers get, and `cache.py` keeps one behind the solves of a model.
"""

from .building import can_be_reduced, reduced_model
from .checks import difference_in, difference_of_readings, state_pairs
from .on_groups import GroupProblem
from .problem import ReducedProblem
from .spec import TOLERANCE, KnownState, ReductionSpec, VoltageBox

__all__ = [
    "TOLERANCE",
    "GroupProblem",
    "KnownState",
    "ReducedProblem",
    "ReductionSpec",
    "VoltageBox",
    "can_be_reduced",
    "difference_in",
    "difference_of_readings",
    "reduced_model",
    "state_pairs",
]
