"""Pictures of a sweep or a batch."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...constants import ELEMENTARY_CHARGE, PLANCK
from ...device import Device
from ...device.parts.gas import is_ambipolar
from ...device.parts.lookup import gas_named
from ...drawing import (
    DENSITY_LABEL,
    DENSITY_UNIT,
    SIGNED_DENSITY_LABEL,
    Figure,
    diverging,
    literal,
    new_figure,
    put_label,
)
from ...errors import InputError, choose
from ...tables import with_unit

if TYPE_CHECKING:
    from .sweep import Sweep

_FEW = 8
_OF_TRANSPORT = ("transconductance", "resistance", "conductance")  # the most telling first


def plot_sweep(sweep: "Sweep", variable: str | None) -> Figure:
    """Curves for one axis, or for two if one is short; otherwise a map for each probe."""
    names = [str(name) for name in sweep.data.data_vars]
    device = sweep.device
    if variable is None and "quantities" in sweep.settings and len(names) > 1 and len(sweep.data.dims) == 1:
        return _stacked_curves(sweep)
    is_transport = "channel" in sweep.settings and "conductance" in names
    shown = [each for each in _OF_TRANSPORT if each in names] if is_transport else names
    name = shown[0] if variable is None else choose(variable, names, "variable")
    values = sweep[name]
    if name == "density" and "channel_density" in names:
        import xarray

        channel = sweep["channel_density"].expand_dims(probe=[sweep.settings["channel"]])
        values = xarray.concat([values, channel], "probe")
    title = with_unit(values.attrs.get("long_name", name), values.attrs.get("units"))
    if name == "density" and values.attrs.get("units") == "m^-2":
        values = values / DENSITY_UNIT
        title = DENSITY_LABEL
    is_staircase = is_transport and name in ("transmission", "conductance")
    if is_transport:
        values, title = _in_units_of_transport(values, title, device)
    axes = [dim for dim in values.dims if dim != "probe" and values.sizes[dim] > 1] or [values.dims[-1]]
    values = values.squeeze([dim for dim in values.dims if dim not in (*axes, "probe")], drop=True)
    if len(axes) > 2:
        raise InputError(
            f"a sweep over {len(axes)} axes cannot be drawn whole. Select from its data, and plot that."
        )
    has_short_axis = "probe" not in values.dims and min(values.shape) <= _FEW
    if len(axes) == 1 or (has_short_axis and set(axes) != {"tip.x", "tip.y"}):
        figure = _curves(values, max(axes, key=lambda dim: values.sizes[dim]), title)
        if is_staircase:
            figure.axes[0].locator_params("y", integer=True)
            figure.axes[0].grid(axis="y", linewidth=0.4)
    else:
        figure = _maps(values, axes, title, device)
    figure.suptitle(literal(device.name))
    return figure


def _in_units_of_transport(values: Any, title: str, device: Device) -> tuple[Any, str]:
    """A conductance in quanta and a resistance in kΩ, with its title."""
    degeneracies = {gas.degeneracy or 2 for gas in device.gases}
    degeneracy = degeneracies.pop() if len(degeneracies) == 1 else 1
    quantum = degeneracy * ELEMENTARY_CHARGE**2 / PLANCK
    quanta = "e²/h" if degeneracy == 1 else f"{degeneracy:g}e²/h"
    units = {"S": (quantum, quanta), "S/V": (quantum, f"{quanta} per V"), "ohm": (1e3, "kΩ")}
    if values.attrs.get("units") not in units:
        return values, title
    size, unit = units[values.attrs["units"]]
    return values / size, with_unit(values.attrs.get("long_name", values.name), unit)


def _axis_label(values: Any, dim: Any) -> str:
    return literal(with_unit(dim, values[dim].attrs.get("units")))


def _spans_decades(values: Any) -> bool:
    """As a tunnel coupling or an exchange does, which then gets a logarithmic scale."""
    return values.attrs.get("units") == "eV" and bool(0 < 30 * values.min() < values.max())


def _curves(values: Any, along: Any, title: str) -> Figure:
    figure, (panel,) = new_figure((6.5, 4.2))
    style = {"marker": "o" if values.sizes[along] <= 25 else "", "markersize": 4}
    others = [dim for dim in values.dims if dim != along]
    if others:
        for curve in values.transpose(others[0], along):
            label = curve[others[0]].item()
            shown = f"{label:.6g}".replace("-", "−") if isinstance(label, float) else literal(label)
            panel.plot(curve[along], curve, label=shown, **style)
        panel.legend(title=_axis_label(values, others[0]), framealpha=0.85)
    else:
        panel.plot(values[along], values, **style)
    if _spans_decades(values):
        panel.set_yscale("log")
    if values.min() < 0 < values.max():
        panel.axhline(0, color="grey", linewidth=0.6, zorder=0)
    panel.set(xlabel=_axis_label(values, along), ylabel=literal(title))
    return figure


def _stacked_curves(sweep: "Sweep") -> Figure:
    """A panel for each quantity, over one axis."""
    (along,) = sweep.data.dims
    count = len(sweep.data)
    figure, panels = new_figure((6.5, 1 + 2.4 * count), count, sharex=True)
    for panel, values in zip(panels, sweep.data.values(), strict=True):
        panel.plot(values[along], values, marker="o" if values.size <= 25 else "", markersize=4)
        if _spans_decades(values):
            panel.set_yscale("log")
        panel.set_ylabel(literal(with_unit(values.attrs["long_name"], values.attrs["units"])))
    panels[-1].set_xlabel(_axis_label(sweep.data, along))
    figure.suptitle(literal(sweep.device.name))
    return figure


def _maps(values: Any, axes: list[Any], title: str, device: Device) -> Figure:
    """A quantity that has either sign gets a scale that diverges from white at zero."""
    maps = list(values) if "probe" in values.dims else [values]
    probes = [shown["probe"].item() if "probe" in shown.coords else "" for shown in maps]
    is_density = title == DENSITY_LABEL
    low = float(values.min())
    high = float(values.max())
    ambipolar = [
        is_density and p in device.probes and is_ambipolar(gas_named(device, device.probes[p].gas))
        for p in probes
    ]
    signed = any(ambipolar) or min(-low, high) > 1e-3 * max(-low, high)
    scale: dict[str, Any] = diverging(max(-low, high) or 1) if signed else {"vmin": low, "vmax": high}
    if _spans_decades(values):
        scale["norm"] = "log"
    columns = min(len(maps), 3)
    rows = math.ceil(len(maps) / columns)
    figure, panels = new_figure(
        (6.4, 4.8) if len(maps) == 1 else (0.8 + 3.4 * columns, 0.4 + 3.2 * rows), rows, columns
    )
    for panel, shown, probe, has_either_sign in zip(panels, maps, probes, ambipolar, strict=False):
        x = shown[axes[0]]
        y = shown[axes[1]]
        table = shown.transpose(axes[1], axes[0]).values
        style: dict[str, Any] = {"shading": "nearest", "rasterized": True}
        picture = panel.pcolormesh(x, y, table, **scale, **style)
        if is_density and not has_either_sign and (table == 0).any():
            panel.pcolormesh(x, y, np.where(table == 0, 0, np.nan), cmap="gray", vmin=-5, vmax=1, **style)
            put_label(
                panel,
                "grey: depleted" if probe in device.probes else "grey: closed",
                0.03,
                0.03,
                transform=panel.transAxes,
                ha="left",
                va="bottom",
            )
        panel.set(xlabel=_axis_label(values, axes[0]), ylabel=_axis_label(values, axes[1]))
        panel.set_title(literal(probe), fontsize=10)
        panel.locator_params("x", nbins=6)
        if x.attrs.get("units") == y.attrs.get("units") == "nm":
            panel.set_aspect("equal")
    for panel in panels[len(maps) :]:
        panel.remove()
    figure.colorbar(
        picture, ax=panels[: len(maps)], label=SIGNED_DENSITY_LABEL if any(ambipolar) else literal(title)
    )
    return figure
