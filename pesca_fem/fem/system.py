"""Assemble a device's Poisson problem on a space.

−∇ · (ε ∇U) = ρ becomes K U = f − q, with

    K_ij = ∫ ε ∇φ_i · ∇φ_j      over the dielectrics
    f_i = ∫ ρ φ_i               for the dopants and the fixed sheets
    q_i = n_i ∫ φ_i             for the electrons on the nodes of a gas

No flux crosses a wall, which is this form's natural condition. Gates and the surface only have their dofs
listed here; `model` gives them their values.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask, Sparse
from ..constants import PER_NM2, VACUUM_PERMITTIVITY
from ..device import Device
from ..device.parts.lookup import main_doped_layer
from ..errors import InputError
from ..meshing.tagged import SURFACE, TaggedMesh, group
from ..meshing.tagging import named_zones
from .space import Space
from .symmetry import periodic_twins


@dataclass(frozen=True, eq=False)
class System:
    """K U = `fixed_charge` + `dopants` − q, in units of e, V and nm. `dopants` are those of the main layer.

    The boundary value jumps where a gate meets a pinned surface. A dof on that edge takes the mean of
    the two, weighted by the facets on each side, which moves the error from first order to second.
    `surface_share` is that weight: 1 on the open surface, between 0 and 1 on such edges, else 0.

    `gates` holds the dofs of each gate and each contact's metal. Between periodic walls, each dof has
    the same potential as its entry in `twins`. A gate does not hold its `loose` dofs, unless the surface
    beside them is held too. The dofs of an extruded mesh lie in planes, which each have `plane_size` of them.
    """

    stiffness: Sparse
    fixed_charge: Floats
    dopants: Floats
    gates: dict[str, Indices]
    surface_share: Floats
    twins: Indices | None
    loose: Indices
    plane_size: int | None


def permittivities(device: Device, mesh: TaggedMesh, in_plane: bool = False) -> Floats:
    """The relative permittivity of each cell, along z or `in_plane`. It is 0 in metal."""
    zones = named_zones(device.geometry)
    of_zone = {
        name: (in_plane and zone.in_plane_permittivity) or zone.permittivity for name, zone in zones.items()
    }
    values = [0 if zones[zone].kind == "gate" else of_zone[host] for zone, host, _ in mesh.fillings]
    return np.array(values, dtype=float)[mesh.fill]


def column_permittivities(device: Device, mesh: TaggedMesh, triangle: int) -> Floats:
    """ε in e/(V nm) of each z cell over one `triangle`, along z and in the plane. Metal counts as vacuum."""
    relative = [permittivities(device, mesh, in_plane)[:, triangle] for in_plane in (False, True)]
    return VACUUM_PERMITTIVITY * np.maximum(np.column_stack(relative), 1)


def dopant_densities(device: Device, mesh: TaggedMesh) -> Floats:
    """The ionised dopants in each cell, in nm⁻³.

    A region holds the dopants described, whatever volume the mesh gives it. A layer keeps its density, since
    a mesh misses its volume only beside other parts, and the bulk of the gas must not feel that.
    """
    geometry = device.geometry
    densities = {}
    for name, zone in named_zones(geometry).items():
        densities[name] = zone.dopants or 0.0
        if zone.kind == "region" and zone.dopants and (described := geometry.visible(zone).measure):
            densities[name] *= _correction(name, described, mesh.cell_measures[cells_of(mesh, name)].sum())
    return np.array([densities[filling.zone] for filling in mesh.fillings])[mesh.fill]


def _correction(name: str, described: float, meshed: float) -> float:
    if not meshed:
        raise InputError(
            f"the mesh has no room for the charge of {name!r}. Make that part larger, or mesh anew."
        )
    return described / meshed


def cells_of(mesh: TaggedMesh, zone: str) -> Mask:
    return np.array([filling.zone == zone for filling in mesh.fillings])[mesh.fill]


def assemble(device: Device, space: Space) -> System:
    mesh = space.mesh
    density = dopant_densities(device, mesh)
    main = cells_of(mesh, group("layer", main_doped_layer(device)))
    fixed = space.load(density * ~main)
    for charge in device.charges:
        name = group("charge", charge.name)
        described = device.geometry.charges[charge.name].measure
        weights = space.facet_weights(name)
        fixed += charge.density / PER_NM2 * _correction(name, described, weights.sum()) * weights
    gates = {}
    covered = np.zeros(len(fixed))
    twins = periodic_twins(space, device.geometry.periodic_axes)
    for name in device.geometry.gates:
        weights = _with_twins(space.facet_weights(group("gate", name)), twins)
        inside = _with_twins(space.touching(cells_of(mesh, group("gate", name))), twins)
        gates[name] = np.flatnonzero((weights > 0) | (inside > 0))
        covered += weights
        if not len(gates[name]):
            raise InputError(f"the mesh has no nodes on the gate {name!r}. Make it larger, or mesh anew.")
    conductors = np.concatenate([*gates.values(), *(sheet.dofs for sheet in space.gases.values())])
    if np.bincount(conductors).max(initial=0) > 1:
        x = space.points[np.bincount(conductors).argmax()]
        raise InputError(
            f"two gates or gases share a mesh node at {x.tolist()} nm. Leave a gap between them."
            + " A gate that crosses a periodic wall has one name on both sides."
            * bool(device.domain.periodic)
        )
    share = _surface_share(space, covered, conductors, twins) if device.surface else np.zeros(len(fixed))
    stiffness = space.stiffness(
        *(VACUUM_PERMITTIVITY * permittivities(device, mesh, flat) for flat in (False, True))
    )
    dopants = space.gathered(space.load(density * main))
    plane_size = None if mesh.z_planes is None else len(mesh.points)
    return System(
        stiffness, space.gathered(fixed), dopants, gates, share, twins, _loose_dofs(space), plane_size
    )


def _loose_dofs(space: Space) -> Indices:
    mesh = space.mesh
    if mesh.thinning is None or mesh.thinning.loose is None or mesh.z_planes is None:
        return np.empty(0, dtype=int)
    surface_plane = space.order * int(abs(mesh.z_planes).argmin())
    return surface_plane * len(mesh.points) + np.flatnonzero(mesh.thinning.loose)


def _with_twins(values: Floats, twins: Indices | None) -> Floats:
    """The sum over each dof and its twins."""
    return values if twins is None else np.bincount(twins, values)[twins]


def _surface_share(space: Space, covered: Floats, conductors: Indices, twins: Indices | None) -> Floats:
    mesh = space.mesh
    exposed = _with_twins(space.facet_weights(SURFACE), twins)
    share = np.divide(exposed, exposed + covered, out=np.zeros(len(exposed)), where=exposed > 0)
    # A gate that only touches the surface with a corner, or cuts through it, keeps its own potential.
    share[conductors] *= covered[conductors] > 0
    etched = np.array([filling.etched for filling in mesh.fillings])[mesh.fill]
    if etched.any():
        z = space.points[:, -1]
        solid = np.array([not f.etched and not f.zone.startswith("vacuum:") for f in mesh.fillings])[
            mesh.fill
        ]
        walls = space.touching(etched) & space.touching(solid) & (z < 0)
        walls = _with_twins(walls, twins) > 0
        walls[conductors] = False
        share[walls] = 1
    return share
