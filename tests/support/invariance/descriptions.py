"""Other ways to write down one device. Each takes a `Setting` and random numbers, and gives a `Setting`."""

from dataclasses import replace

import numpy as np
import shapely
from shapely import affinity

import pesca_fem as pf


def other_order(setting, rng):
    device = setting.device
    probes = dict(reversed(device.probes.items()))
    return setting.replace(
        device=device.replace(gates=device.gates[::-1], dots=device.dots[::-1], probes=probes)
    )


def other_names(setting, rng):
    """The gates get names that columns of other things have, and that sort the other way."""
    device = setting.device
    names = dict(zip("ab", rng.permutation(["T", "SD", "B", "AC"]).tolist(), strict=False))
    names |= {"under": "dot2", "centre": "Mitte 1", "source": "R", "drain": "L", "left": "Z", "right": "A"}
    names |= {layer.name: f"film {9 - number}" for number, layer in enumerate(device.layers)}

    def renamed(parts):
        return [replace(part, name=names.get(part.name, part.name)) for part in parts]

    device = device.replace(
        layers=renamed(device.layers),
        gases=[replace(gas, name="sheet", below=names[gas.below]) for gas in device.gases],
        gates=renamed(device.gates),
        dots=renamed(device.dots),
        probes={names[name]: probe for name, probe in device.probes.items()},
    )
    return setting.replace(device=device, names=names)


def gates_in_pieces(setting, rng):
    def cut(gate):
        if gate.x:
            ((low, high),) = gate.x
            seam = rng.uniform(low + 1, high - 1)
            return replace(gate, x=[(seam, high), (low, seam)])
        inside = gate.polygons.point_on_surface()
        half = affinity.rotate(shapely.box(inside.x, -1e5, 1e5, 1e5), rng.uniform(0, 360), inside)
        return replace(gate, polygons=[gate.polygons & half, gate.polygons - half])

    return _with(setting, gates=[cut(gate) for gate in setting.device.gates])


def leads_outside(setting, rng):
    """Each gate that leaves the domain is routed right round it."""
    if setting.device.dimension == 2:
        return setting
    (left, right), (front, back), _ = setting.device.geometry.bounds
    box = shapely.box(left, front, right, back)
    ring = box.buffer(150, join_style="mitre") - box.buffer(100, join_style="mitre")
    pad = shapely.box(left - 5000, front - 5000, left - 120, front - 120)
    gates = [
        replace(gate, polygons=[gate.polygons, ring, pad]) if gate.polygons.intersects(ring) else gate
        for gate in setting.device.gates
    ]
    return _with(setting, gates=gates)


def layer_in_two(setting, rng):
    layers = list(setting.device.layers)
    number, share = rng.integers(len(layers)), rng.uniform(0.2, 0.8)
    whole = layers[number]
    upper = round(min(share * whole.thickness, rng.uniform(50, 300)), 3)
    dopants = whole.sheet_dopants * upper / whole.thickness
    layers[number : number + 1] = [
        replace(whole, name="upper part", thickness=upper, dopants=dopants),
        replace(whole, thickness=whole.thickness - upper, dopants=whole.sheet_dopants - dopants),
    ]
    return _with(setting, layers=layers)


def wider_outlines(setting, rng):
    """Each dot takes all of the gas on its side of the middle. Two that touch at the origin just grow."""
    dots = setting.device.dots
    if not dots:
        return setting
    if dots[0].polygons.distance(dots[1].polygons) < 1e-3:
        grown = [replace(dot, polygons=affinity.scale(dot.polygons, 1.4, 1.4, origin=(0, 0))) for dot in dots]
        return _with(setting, dots=grown)
    halves = {
        setting["left"]: shapely.box(-1e4, -1e4, 0, 1e4),
        setting["right"]: shapely.box(0, -1e4, 1e4, 1e4),
    }
    return _with(setting, dots=[replace(dot, polygons=halves[dot.name]) for dot in setting.device.dots])


def probes_moved(setting, rng):
    """The source moves a little, since the arms may hem it in. The drain goes anywhere on its side."""
    if setting["source"] not in setting.device.probes:
        return setting
    moved = {
        setting["source"]: (rng.uniform(-380, -180), rng.uniform(-50, 50)),
        setting["drain"]: (rng.uniform(260, 380), rng.uniform(-250, 250)),
    }
    return _with(setting, probes=dict(setting.device.probes) | moved)


def quarter_turn(setting, rng):
    return setting if setting.device.dimension == 2 else _moved(setting, np.array([[0, -1], [1, 0]]), 0)


def mirror_image(setting, rng):
    return _moved(setting, np.diag([-1, 1]), 0)


def other_origin(setting, rng):
    return _moved(setting, np.eye(2), rng.uniform(-3e4, 3e4, 2).round(1))


def holes(setting, rng):
    device = setting.device
    device = device.replace(
        layers=[replace(layer, dopants=-layer.sheet_dopants) for layer in device.layers],
        gases=[replace(gas, carrier="hole") for gas in device.gases],
        gates=[replace(gate, offset=-gate.offset) for gate in device.gates],
        surface=replace(device.surface, potential=-device.surface.potential),
    )
    return setting.replace(device=device, sign=-1)


def common_shift(setting, rng):
    """A frozen surface follows by itself. A pinned one is a terminal too."""
    shift, surface = rng.choice([-1, 1]) * rng.uniform(0.1, 0.5), setting.device.surface
    if surface.state == "pinned":
        surface = replace(surface, potential=surface.potential + shift)
    return _with(setting, contacts=[pf.Contact("lead")], surface=surface).replace(shift=shift)


def _with(setting, **changes):
    return setting.replace(device=setting.device.replace(**changes))


def _moved(setting, matrix, origin):
    """Every point p goes to matrix p + origin."""
    device = setting.device

    def move(points):
        return np.asarray(points) @ matrix.T + origin

    if device.dimension == 2:

        def along_x(x):
            return move([x, 0])[0]

        gates = [replace(gate, x=[sorted(map(along_x, span)) for span in gate.x]) for gate in device.gates]
        probes = {name: along_x(at.x) for name, at in device.probes.items()}
        walls = device.domain.x and sorted(map(along_x, device.domain.x))
        return _with(setting, gates=gates, probes=probes, domain=replace(device.domain, x=walls))

    def moved(parts):
        return [replace(part, polygons=shapely.transform(part.polygons, move)) for part in parts]

    x, y = np.sort(move(np.transpose([device.domain.x, device.domain.y])), axis=0).T
    is_turned = matrix[0, 0] == 0
    return _with(
        setting,
        gases=[replace(gas, mass=np.flip(gas.mass).tolist()) if is_turned else gas for gas in device.gases],
        gates=moved(device.gates),
        dots=moved(device.dots),
        probes={name: tuple(move([at.x, at.y])) for name, at in device.probes.items()},
        domain=replace(device.domain, x=tuple(x), y=tuple(y)),
    )


# They can be applied one after another, in this order.
DESCRIPTIONS = [
    other_names,
    other_order,
    gates_in_pieces,
    leads_outside,
    layer_in_two,
    wider_outlines,
    probes_moved,
    quarter_turn,
    mirror_image,
    other_origin,
    holes,
    common_shift,
]
