"""Check a written GDSII file as a clean room would, with KLayout's own design rules."""

import dataclasses

import klayout.dbcore as db

import pesca_fem as pf
from pesca_fem.polygons import areas


def broken_rules(file, layer, window, least_width, least_gap, least_radius):
    """The names of those that a layer's metal breaks within a window (left, front, right, back)."""
    layout = db.Layout()
    layout.read(str(file))
    per_nm = 1e-3 / layout.dbu
    metal = db.Region()
    for index in layout.layer_indexes():
        if layout.get_info(index).layer == int(layer):
            metal.insert(layout.top_cell().begin_shapes_rec(index))
    metal.merge()
    box = db.Region(db.Box(*(round(end * per_nm) for end in window)))
    opposite = {"ignore_angle": 30, "metrics": db.Metrics.Projection}
    width, gap, radius = (round(each * per_nm) for each in (least_width, least_gap, least_radius))
    faults = {
        "width": metal.width_check(width, **opposite).edges() & box,
        "gap": metal.isolated_check(gap).edges() & box,
        "notch": metal.notch_check(gap, **opposite).edges() & box,
    }
    broken = [name for name, edges in faults.items() if not edges.is_empty()]
    # A corner that is sharper than the radius loses a sliver to a further rounding.
    slivers = (metal ^ metal.rounded_corners(0.95 * radius, 0.95 * radius, 96)) & box
    return broken + ["radius"] * bool(radius and not slivers.sized(-round(0.02 * radius)).is_empty())


def read_back(device, layers, file):
    """The device, with every gate taken from its layer of the file."""
    gates = []
    for gate in device.gates:
        spots = [piece.point_on_surface().coords[0] for piece in areas(device.geometry.outlines[gate.name])]
        layout = pf.Layout(file, layer=layers[gate.name].partition("/")[0], at=spots)
        gates.append(dataclasses.replace(gate, x=None, y=None, polygons=None, rounding=0, layout=layout))
    return device.replace(gates=gates)
