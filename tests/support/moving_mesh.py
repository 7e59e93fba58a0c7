"""Random devices, whose derivatives are held against central differences on one mesh that moves."""

import dataclasses
import warnings
from functools import partial
from unittest import mock

import numpy as np
import shapely
from shapely import affinity
from sheared_prisms import ShearedSpace

import pesca_fem as pf
from pesca_fem.fem.forces import Triangles
from pesca_fem.fem.sliding import Sliding
from pesca_fem.meshing.faces import Faces
from pesca_fem.model.model import model_for_edges, on_mesh
from pesca_fem.problem import crossing, discrete

STEP = {2: 0.01, 3: 0.1}  # nm, by dimension
BUILDS = "thin", "thick", "coated", "levels", "floating"


def random_case(seed, dimension, refine=1.0):
    """A device with the gates a, b and c, and a quantity of it. All its gas belongs to one contact."""
    rng = np.random.default_rng([dimension, seed])
    depth = rng.uniform(30, 90)
    sign = rng.choice([1, -1])
    build = BUILDS[seed % len(BUILDS)]
    state = (None, "pinned", "frozen")[seed % 3]
    widths = depth * rng.uniform(0.9, 1.8, 3)
    gaps = depth * rng.uniform(0.5, 1, 2) * (-0.4 if build == "levels" else 1)
    middles = np.array([-widths[0] / 2 - gaps[0] - widths[1] / 2, 0, widths[1] / 2 + gaps[1] + widths[2] / 2])

    oxide = pf.Oxide(depth * rng.uniform(0.08, 0.15), permittivity=rng.uniform(4, 20))
    levels = [pf.Level(name, depth * rng.uniform(0.3, 0.6), oxide=oxide) for name in "12"] * (
        build == "levels"
    )
    gates = []
    for name, middle, width in zip("abc", middles, widths, strict=True):
        keys = {"x": (middle - width / 2, middle + width / 2)}
        if dimension == 3:
            low, high = depth * rng.uniform(0.7, 1.6, 2)
            box = shapely.box(middle - width / 2, -low, middle + width / 2, high)
            keys = {"polygons": affinity.rotate(box, rng.uniform(-6, 6))}
        if levels:
            keys["level"] = "2" if name == "b" else "1"
        elif build != "thin":
            keys |= {
                "thickness": depth * rng.uniform(0.2, 0.5),
                "oxide": oxide if build == "coated" else None,
            }
        floats = build == "floating" and name == "c"
        if floats:
            keys |= {"floating": True, "z": 0.2 * depth}
        bias = 0 if floats or state != "frozen" else rng.uniform(-0.1, 0.1)
        gates.append(pf.Gate(name, offset=rng.uniform(-0.05, 0.05), cooldown_bias=bias, **keys))

    donors = sign * rng.uniform(2e15, 4e15)
    per_volume = f"{donors / (0.5 * depth) * 1e9} m^-3"
    kind = ("density", "potential", "pinch-off")[seed // 3 % 3]
    is_compressible = rng.random() < 0.5 or kind == "potential"  # under PESCA that could be flat
    model = {"model": "thomas-fermi", "mass": rng.uniform(0.06, 0.3)} if is_compressible else {}
    probe = depth * rng.uniform(-0.3, 0.3, dimension - 1)
    across = {"y": (-4 * depth, 4.3 * depth)} if dimension == 3 else {}
    device = pf.Device(
        layers=[
            pf.Layer("cap", 0.2 * depth, permittivity=rng.uniform(4, 14)),
            pf.Layer("doped", 0.5 * depth, permittivity=12, dopants=per_volume if seed % 2 else donors),
            pf.Layer("spacer", 0.3 * depth, permittivity=12, in_plane_permittivity=rng.uniform(9, 15)),
            pf.Layer("substrate", 5 * depth, permittivity=13),
        ],
        gases=[pf.Gas(below="spacer", carrier="electron" if sign > 0 else "hole", **model)],
        gates=gates,
        levels=levels,
        contacts=[pf.Contact("lead")],
        surface=state and pf.Surface(-0.02 * sign, state),
        domain=pf.Domain(
            x=(-6.5 * depth, 7 * depth), vacuum=4 * depth, mirrors=("x", "y", "floor"), **across
        ),
        probes={"p": tuple(probe) if dimension == 3 else probe[0]},
        mesh=pf.Meshing(refine=refine),
    )
    threshold = -donors * depth / 6.6e17
    voltages = {gate.name: threshold * rng.uniform(0.05, 0.25) for gate in gates if not gate.floating}
    if kind == "pinch-off":
        return device, pf.quantity("pinch-off:p", {"a": voltages["a"]}, sweep="b")
    return device, pf.quantity(f"{kind}:p", voltages | ({"b": 5 * threshold} if kind == "potential" else {}))


def moved(model, points=None, z_planes=None, device=None):
    mesh = model.mesh.tagged
    device = device or model.device
    changes = {"points": mesh.points if points is None else points, "made_for": device.geometry}
    changes |= {} if z_planes is None else {"z_planes": z_planes}
    return on_mesh(model, dataclasses.replace(mesh, **changes), device)


def sliding_of(model):
    """In 3D all heights move alike, so that the prisms stay prisms. The nodes round the probe stay."""
    moving = model.discrete.moving_mesh
    if model.device.dimension == 2:
        return moving.sliding
    mesh = model.mesh.tagged
    probe = model.device.probes["p"]
    is_near = np.linalg.norm(mesh.points - [probe.x, probe.y], axis=1) < model.device.geometry.depth / 8
    faces = Faces.joined([storey.faces for storey in moving.storeys])
    return Sliding(Triangles(mesh.points, mesh.cells), faces, is_near, np.arange(len(mesh.points)))


def central(value_at, step):
    return (value_at(step) - value_at(-step)) / (2 * step)


def by_outline(model, quantity, gate):
    """By the bias of the gate of this number, and by its shifts."""
    sliding = sliding_of(model)
    normals = sliding.faces.normals
    dimension = model.device.dimension
    outward = abs(normals[:, 0]) if dimension == 2 else np.ones(len(normals))
    points = model.mesh.tagged.points

    def difference(advance):
        motion = sliding.motion(np.repeat((advance * (sliding.faces.gates == gate))[:, None], 2, axis=1))
        return central(lambda step: quantity(moved(model, points + step * motion)), STEP[dimension])

    return [difference(advance) for advance in [outward, *normals.T][:dimension]]


def by_outline_with_gas_at_rest(model, quantity, gate):
    """The same in 3D, on prisms that are sheared so that only the nodes near the gates' heights move."""
    moving = model.discrete.moving_mesh

    def difference(advance_of):
        motions = [
            storey.motion(
                np.repeat((advance_of(storey.faces) * (storey.faces.gates == gate))[:, None], 2, axis=1)
            )
            for storey in moving.storeys
        ]
        motion = np.tensordot(moving.shares.T, motions, 1)

        def value_at(step):
            with mock.patch.object(discrete, "make_space", partial(ShearedSpace, moves=step * motion)):
                return quantity(moved(model))

        return central(value_at, STEP[3])

    advances = lambda faces: 1, lambda faces: faces.normals[:, 0], lambda faces: faces.normals[:, 1]
    return [difference(each) for each in advances]


def by_thickness(model, quantity, number):
    """All below z = 0 is stretched evenly within each layer."""
    device = model.device
    layer = device.layers[number]
    mesh = model.mesh.tagged

    def value_at(step):
        thicker = device.edit({f"layer.{layer.name}.thickness": layer.thickness + step})
        old, new = (np.cumsum([0, *(each.thickness for each in it.layers)]) for it in (device, thicker))
        z = mesh.points[:, 1] if device.dimension == 2 else mesh.z_planes
        z = np.where(z < 0, -np.interp(-z, old, new), z)
        if device.dimension == 2:
            return quantity(moved(model, np.column_stack([mesh.points[:, 0], z]), device=thicker))
        return quantity(moved(model, z_planes=z, device=thicker))

    return central(value_at, STEP[device.dimension])


@mock.patch.dict(crossing._ITERATIVE_PRECISION, {3: 1e-7})  # the usual 10 µV would drown a small difference
def misses(seed, dimension, refine=1.0, outline_differences=by_outline):
    """For each kind of derivative, by how much it misses the difference, over the largest of its kind."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.PescaWarning)
        device, quantity = random_case(seed, dimension, refine)
        model = model_for_edges(device)
        gradient = quantity.gradient(model)
        gate = seed // 2 % 3
        layer = seed % 3
        outlines = np.array([[gradient.edges[name], *gradient.shifts[name].values()] for name in "abc"])
        thicknesses = np.array([*gradient.thicknesses.values()])

        def at_voltage(step):
            return dataclasses.replace(
                quantity, voltages=quantity.voltages | {"a": quantity.voltages["a"] + step}
            )(model)

        def at_dopants(step):
            return quantity(moved(model, device=device.edit({"layer.spacer.dopants": step})))

        found = {
            "outlines": abs(outline_differences(model, quantity, gate) - outlines[gate]).max()
            / abs(outlines).max(),
            "thicknesses": abs(by_thickness(model, quantity, layer) - thicknesses[layer])
            / abs(thicknesses).max(),
            "voltages": abs(central(at_voltage, 1e-3) - gradient.voltages["a"])
            / max(map(abs, gradient.voltages.values())),
            "dopants": abs(central(at_dopants, 1e12) / gradient.dopants["spacer"] - 1),
        }

    # A common shift of all voltages changes only the potential. A frozen surface takes no part in it.
    shifted = [
        *gradient.voltages.values(),
        gradient.surface if device.surface and device.surface.state == "pinned" else 0,
    ]
    expected = float(quantity.spelling.startswith("potential"))
    return found | {"sum rule": abs(sum(shifted) - expected) / abs(np.array(shifted)).max()}


def unbalanced_shifts(seed, refine=1.0):
    """The sum of the shifts of an open point contact's gates, over the largest of them."""
    rng = np.random.default_rng(seed)
    depth = rng.uniform(40, 90)
    corners = np.array([[-1.3, 7], [-1, 1.3], [0.8, 1.3], [1.4, 7]])
    arms = [depth * side * (corners + rng.uniform(-0.35, 0.35, (4, 2))) for side in (1, -1)]
    model = {"model": "thomas-fermi", "mass": 0.1} if seed % 2 else {}
    device = pf.Device(
        layers=[
            pf.Layer("spacer", depth, permittivity=12, dopants=3e15),
            pf.Layer("substrate", 1e5, permittivity=13),
        ],
        gases=[pf.Gas(below="spacer", x=(-7 * depth, 7 * depth), y=(-6 * depth, 6 * depth), **model)],
        gates=[pf.Gate(name, polygons=arm.tolist()) for name, arm in zip("ab", arms, strict=True)],
        surface=pf.Surface(0, ("pinned", "frozen")[seed // 2 % 2]),
        domain=pf.Domain(y="open"),
        probes={"source": (-5 * depth, 0), "drain": (5 * depth, 0)},
        mesh=pf.Meshing(refine=refine),
    )
    shifts = pf.sensitivity(device, "pinch-off:source,drain", sweep="a,b").shifts
    table = np.array([[*each.values()] for each in shifts.values()])
    return abs(table.sum(axis=0)).max() / abs(table).max()
