"""The picture of a sweep whose values are the whole numbers of some dots."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...drawing import (
    DENSITY_UNIT,
    INK,
    STRIPE_ORANGE,
    Figure,
    cell_polygons,
    diverging,
    draw_area,
    literal,
    new_figure,
    shade_of,
    swatch,
)
from ...tables import with_unit

if TYPE_CHECKING:
    from .sweep import Sweep

_MOST_LABELS = 150
_SHADE: dict[str, Any] = {"color": STRIPE_ORANGE, "alpha": 0.25, "linewidth": 0}
_LEAST_LABELLED = 0.3  # of the median cell's area


def plot_honeycomb(sweep: "Sweep") -> Figure:
    """Cells with their numbers, or for one axis a staircase. A sensor's signal gets a panel of its own."""
    carriers = sweep["carriers"]
    axes = [dim for dim in carriers.dims[1:] if carriers.sizes[dim] > 1] or [carriers.dims[1]]
    data = sweep.data.squeeze([dim for dim in carriers.dims[1:] if dim not in axes])
    has_sensor = "probe" in data.dims
    signals = [data[name] for name in ("signal", "slope") if name in data]
    count = 1 + has_sensor + len(signals)
    figure, panels = new_figure((6.2 * count, 5.4) if count < 3 else (15.5, 4.4), 1, count)
    if len(axes) == 2:
        _draw_cells(panels[0], data["carriers"])
    else:
        for row in data["carriers"]:
            panels[0].step(row[axes[0]], row, where="mid", label=literal(row["dot"].item()))
        for number, row in enumerate(data.get("occupation", ())):
            panels[0].plot(row[axes[0]], row, color=f"C{number}", linestyle=":")
        panels[0].set_ylabel("carriers")
        panels[0].locator_params("y", integer=True)
        panels[0].legend()
    if "quantum" in data:
        _mark_mean_field(panels[0], data["quantum"])
    if has_sensor:
        _draw_sensor(panels[1], data.isel(probe=0))
    for panel, signal in zip(panels[1:], signals, strict=False):
        _draw_signal(panel, signal)
        settings = sweep.settings
        panel.set_title(
            literal(f"the dot {settings['sensor']!r}, at {settings['temperature']:g} K"), fontsize=10
        )
    for panel in panels:
        panel.set(
            **{f"{side}label": literal(with_unit(name, "V")) for side, name in zip("xy", axes, strict=False)}
        )
    figure.suptitle(literal(sweep.device.name), fontsize=11)
    return figure


def _draw_cells(panel: Any, carriers: Any) -> None:
    from scipy.ndimage import distance_transform_edt

    x, y = (carriers[dim].values for dim in carriers.dims[1:])
    numbers = np.nan_to_num(carriers.values, nan=-1).astype(int)
    total = carriers.values.sum(axis=0)
    low = np.nanmin(total, initial=np.inf)
    high = np.nanmax(total, initial=0)
    states, cells = np.unique(numbers.reshape(len(numbers), -1).T, axis=0, return_inverse=True)
    cells = cells.reshape(total.shape)
    for state, polygon in zip(states, cell_polygons(cells, x, y), strict=True):
        colour = shade_of((state.sum() - low) / (2 * (high - low) + 1)) if state.min() >= 0 else "none"
        draw_area(panel, polygon, facecolor=colour, edgecolor=INK, linewidth=0.9, joinstyle="round")
    panel.set(xlim=sorted(x[[0, -1]]), ylim=sorted(y[[0, -1]]))

    # Of many dots, only those that change are listed in each cell.
    known = states[(states >= 0).all(axis=1)]
    listed = (known != known[:1]).any(axis=0) | (len(numbers) <= 3) | (len(known) <= 1)
    sizes = np.bincount(cells.ravel())
    names = carriers["dot"].values
    for cell, state in enumerate(states if len(states) <= _MOST_LABELS else []):
        if sizes[cell] >= _LEAST_LABELLED * np.median(sizes) and state.min() >= 0:
            depth = distance_transform_edt(np.pad(cells == cell, 1))[1:-1, 1:-1]
            i, j = np.argwhere(depth > depth.max() - 0.5).mean(axis=0).round().astype(int)
            if depth.max() > min(cells.shape) / 25:
                size = np.clip(50 / np.sqrt(len(states)), 5, 10)
                panel.text(
                    x[i],
                    y[j],
                    ",".join(map(str, state[listed])),
                    ha="center",
                    va="center",
                    fontsize=size,
                    clip_on=True,
                )
    rest = [
        f"{name} holds {number}"
        for name, number in zip(names[~listed], known[:1, ~listed].ravel(), strict=False)
    ]
    panel.set_title(
        literal("; ".join([f"carriers in {', '.join(names[listed])}", *rest])), fontsize=10, wrap=True
    )


def _mark_mean_field(panel: Any, is_quantum: Any) -> None:
    """Shade what lies beyond the cells that were solved as quantum mechanics."""
    if is_quantum.all():
        return
    places = [is_quantum[dim].values for dim in is_quantum.dims]
    if len(places) == 1:
        beyond = is_quantum.values == 0
        panel.fill_between(*places, 0, 1, where=beyond, transform=panel.get_xaxis_transform(), **_SHADE)
    else:
        draw_area(panel, cell_polygons(is_quantum.values.astype(int), *places)[0], **_SHADE)
    panel.figure.legend([swatch(**_SHADE)], ["handed over to the mean field"], loc="outside lower center")


def _draw_signal(panel: Any, signal: Any) -> None:
    """A sensor dot's conductance, or its slope."""
    label = literal(with_unit(signal.attrs["long_name"], signal.attrs["units"]))
    places = [signal[dim].values for dim in signal.dims]
    if signal.ndim == 1:
        panel.plot(*places, signal.values)
        panel.set_ylabel(label)
        return
    is_slope = signal.name == "slope"
    scale = diverging(np.nanquantile(abs(signal), 0.998) or 1) if is_slope else {"cmap": "viridis"}
    picture = panel.pcolormesh(*places, signal.values.T, shading="nearest", rasterized=True, **scale)
    panel.figure.colorbar(picture, ax=panel, label=label)


def _draw_sensor(panel: Any, data: Any) -> None:
    """As in a measurement, the gates' direct effect on the sensor is taken off, here as the best plane."""
    is_filled = bool((data["density"] != 0).all())
    signal = data["density"] / DENSITY_UNIT * 1e3 if is_filled else 1e3 * data["potential"]
    label = "density (10¹² m⁻²)" if is_filled else "potential (mV)"
    places = np.meshgrid(*(signal[dim].values for dim in signal.dims), indexing="ij")
    basis = np.stack([np.ones(signal.shape), *places], axis=-1)
    known = np.isfinite(signal.values)
    rest = signal.values - basis @ np.linalg.lstsq(basis[known], signal.values[known])[0]
    if signal.ndim == 1:
        panel.plot(*places, rest)
        panel.set_ylabel(label)
    else:
        scale = diverging(np.nanmax(abs(rest), initial=1e-12))
        picture = panel.pcolormesh(*places, rest, shading="nearest", rasterized=True, **scale)
        panel.figure.colorbar(picture, ax=panel, label=label)
    panel.set_title(literal(f"sensor {data['probe'].item()}, less its linear trend"), fontsize=10)
