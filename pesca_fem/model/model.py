"""The `Model`: a device that is meshed, assembled and cooled down."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

from .. import progress
from ..arrays import Floats, Indices
from ..device import Device
from ..device.parts.terminals import Carriers, Voltages, applied_voltages
from ..errors import InputError, choose, collecting_warnings
from ..files import PathLike
from ..meshing.automatic import make_mesh, mesh_for_edges
from ..meshing.mesh import Mesh
from ..meshing.periodic import with_matching_walls
from ..meshing.tagged import TaggedMesh
from ..problem.diagnostics import warn_of_kappa
from ..problem.discrete import DiscreteDevice
from ..problem.donors import warn_of_overfilled_wafer
from ..problem.gas_problem import STARTS, GasProblem
from ..problem.ildos_map import IldosChoice
from ..problem.wires import with_wires
from ..reduced.cache import ReducedModelCache
from ..reduced.spec import box_of_ranges
from ..solution import Solution
from ..solution.nodal_gas import NodalGas
from ..solver.backends import BACKENDS
from ..solver.curves import Curves
from ..solver.problem import Loads, State
from ..threads import one_thread
from .legacy import Legacy
from .operating_point import OperatingPoint


class Model:
    """A device that is meshed, assembled and cooled down, and so ready to be solved for any voltages.

    Args:
        device: the device.
        mesh: a `Mesh` or a Gmsh file, to use in place of the automatic mesh.
        backend: the linear solver: "auto", "sparse", "condensed" or "multigrid". All give the same answer.
        reuse: an earlier model, of which this device is an edit. If only the outlines of gates have moved,
            and by little, its 3D mesh is bent to fit and its solvers are kept. In any case the first solve
            starts from its last.

    Attributes:
        device: that which is solved.
        mesh: that in use.
        discrete: the same model as the rest of the package uses it. It may change in any release.
    """

    @progress.step()
    def __init__(
        self,
        device: Device,
        *,
        mesh: Mesh | PathLike | None = None,
        backend: str = "auto",
        reuse: "Model | None" = None,
    ) -> None:
        if not isinstance(device, Device):
            raise InputError(f"a Model is made from a Device, not {device!r}. Read a file with load(...).")
        if reuse is not None and (mesh is not None or not isinstance(reuse, Model)):
            raise InputError(f"reuse = {reuse!r} should be an earlier Model, and cannot go with a mesh.")
        backend = choose(backend, ["auto", *BACKENDS], "backend")
        earlier = reuse._legacy if reuse else Legacy()  # noqa: SLF001 - an object of this class
        with progress.step("meshing"):
            bent = earlier.mesh_for(device)
            if mesh is None:
                tagged = bent or make_mesh(device)
            else:
                from ..meshing.gmsh_files import fitted

                device, tagged = fitted(device, mesh.tagged if isinstance(mesh, Mesh) else mesh)
        tagged = with_matching_walls(tagged, device.geometry.periodic_axes)
        self.device = device
        self.mesh = Mesh(tagged)
        self._has_own_mesh = mesh is None
        self.discrete = DiscreteDevice(device, tagged, backend)
        meshed = earlier if bent else Legacy(device, tagged) if mesh is None else Legacy()
        self._legacy = meshed._replace(gases=earlier.gases)
        self._first_start = earlier.start_for(self.discrete)
        if reuse and bent:
            self.discrete.inherit(reuse.discrete)
        self._reduced_models = ReducedModelCache(self.discrete)
        self._latest_point: OperatingPoint | None = None
        warn_of_kappa(device)
        warn_of_overfilled_wafer(device)

    @property
    def unknowns(self) -> int:
        """The number of degrees of freedom, before any mirror symmetry is used."""
        return self.discrete.space.unknowns

    @property
    def kappa(self) -> float | None:
        """The largest C_g / C_q among the gases that have a `mass`: PESCA's relative error in the density."""
        return self.discrete.kappa

    @one_thread()
    @progress.step("solving")
    def solve(
        self,
        voltages: Voltages = None,
        *,
        field: float | str | None = None,
        ildos: Mapping[str, IldosChoice] | None = None,
        start: str | Solution = "pesca",
        history: bool = False,
        seed: int | None = 0,
        carriers: Carriers = None,
        exact: bool = False,
    ) -> Solution:
        """Find the self-consistent state of the gas. Neither `field` nor `ildos` changes the cooldown.

        Args:
            voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
            field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
            ildos: by a gas's name, an `Ildos` or a function of position (nm) that returns one.
            start: "pesca" (solve under PESCA first), "dirichlet", "neumann", "random" or an earlier solution.
                It changes the work, never the answer.
            history: whether to keep every iteration.
            seed: that of a random start.
            carriers: the number in each dot that is closed, by its name. The others are open to the leads.
            exact: whether to solve in full, even within the ranges of an earlier `prepare`.
        """
        applied = applied_voltages(self.device, voltages)
        problem = self.discrete.gas_problem(field, ildos, carriers=carriers)
        name = "pesca" if isinstance(start, Solution) else choose(start, STARTS, "start")
        may_be_reduced = name == "pesca" and not (exact or ildos or history)
        reduced = self._reduced_models.covering(problem, applied) if may_be_reduced else None
        if reduced:
            return self._reduced_models.solution(reduced, applied)

        steps: list[dict[str, NodalGas]] = []

        def keep(curves: Curves, partition: Indices, state: State, loads: Loads) -> None:
            steps.append(problem.nodal_gases(curves, partition, state, loads))

        observe = keep if history else None
        if isinstance(start, Solution):
            settled = problem.settle(applied, problem.resume(start.nodal.gases), observe)
        elif name == "pesca" and self._first_start and not history:
            settled = problem.settle(applied, problem.resume(self._first_start))
        elif name == "pesca":
            settled = problem.settle_afresh(applied, None, observe)
        else:
            settled = problem.settle(applied, problem.start(name, seed), observe)
        problem, settled, wires = with_wires(problem, applied, settled)
        solution = self.discrete.reviewed_solution(problem, applied, settled, steps)
        self._legacy = self._legacy._replace(gases=solution.nodal.gases)
        self._first_start = None
        return dataclasses.replace(solution, energy=problem.energy_above_open(applied, settled), wires=wires)

    @progress.step()
    def prepare(
        self,
        ranges: Mapping[str, Sequence[float | str]],
        *,
        voltages: Voltages = None,
        field: float | str | None = None,
        carriers: Carriers = None,
    ) -> float | None:
        """Make later solves fast, for gates that a slider moves in a 3D device. It takes 15 to 30 solves.

        Args:
            ranges: the two ends in V, for each of up to six gates or groups of gates joined by commas.
            voltages: in V, on the other gates and contacts. They stay fixed, as do the next two.
            field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
            carriers: the number in each dot that is closed, by its name. The others are open to the leads.

        Returns:
            The `reduction_error` of the solutions to come. It is None if they will be solved in full, as a
                section's are in any case.
        """
        box = box_of_ranges(self.device, ranges, voltages)
        reduced = self._reduced_models.prepare(self.discrete.gas_problem(field, carriers=carriers), box)
        return None if reduced is None else reduced.error

    def _operating_point(self, problem: GasProblem, applied: Floats, field: float | None) -> OperatingPoint:
        """The latest is kept, since several quantities may read one state."""
        latest = self._latest_point
        is_same = latest and latest.problem.is_same_as(problem) and latest.field == field
        if latest is None or not is_same or (latest.voltages != applied).any():
            latest = OperatingPoint(
                self.discrete, problem, applied, reduced_models=self._reduced_models, field=field
            )
            self._latest_point = latest
        return latest

    def __repr__(self) -> str:
        return f"<Model of {self.device.name!r}: {self.device.dimension}D, {self.unknowns:,} unknowns>"

    def __reduce__(self) -> tuple[Any, ...]:
        is_meshed_afresh = self._legacy.device is self.device
        made_from = self.device, None if is_meshed_afresh else self.mesh, self.discrete.backend
        return _rebuild, made_from, {"_has_own_mesh": self._has_own_mesh}


def _rebuild(device: Device, mesh: Mesh | None, backend: str) -> Model:
    """Factorisations cannot be sent to another process, so a model travels as what it is made from."""
    with collecting_warnings():  # they were given when it was first made
        return Model(device, mesh=mesh, backend=backend)


def on_mesh(model: Model, mesh: TaggedMesh, device: Device | None = None) -> Model:
    """The same model on another mesh, and perhaps of a variant of its device."""
    return Model(device or model.device, mesh=Mesh(mesh), backend=model.discrete.backend)


def operating_point(
    model: Model, problem: GasProblem, applied: Floats, field: float | None = None
) -> OperatingPoint:
    """That of one of the model's problems, at the `applied` voltages (V) and in a `field` (T)."""
    return model._operating_point(problem, applied, field)  # noqa: SLF001 - this module's own class


def has_automatic_mesh(model: Model) -> bool:
    return model._has_own_mesh  # noqa: SLF001 - this module's own class


_for_edges: WeakKeyDictionary[Model, Model | None] = WeakKeyDictionary()


def model_for_edges(given: Device | Model) -> Model:
    """That which gives the derivatives by the gates' edges. It is kept for as long as a given model is."""
    if not isinstance(given, Model):
        with progress.step("meshing"):
            mesh = mesh_for_edges(given)
        return Model(given, mesh=Mesh(mesh) if mesh else None)
    if given not in _for_edges:
        with collecting_warnings():  # the given model has had them
            mesh = mesh_for_edges(given.device) if has_automatic_mesh(given) else None
            _for_edges[given] = on_mesh(given, mesh) if mesh else None
    return _for_edges[given] or given
