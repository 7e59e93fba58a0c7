"""The labelled result of a sweep or a batch, and its NetCDF file."""

import itertools
import json
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ...device import Device
from ...device.domains import stored_device
from ...device.writing import to_tables
from ...errors import InputError, within
from ...files import PathLike, atomic, existing
from ...netcdf import read_netcdf, write_netcdf
from ...results import Result
from ...results.report import MOST_ROWS, Report
from ...tables import with_unit, write_csv
from ...version import __version__

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure

FORMAT = 2
_LONGEST_NAME = 200  # bytes


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """Results on a grid. `save` writes NetCDF (.nc), which `load_sweep` reads back whole, or a table (.csv).

    Attributes:
        data: an xarray data set, whose variables carry their units. `sweep["density"]` picks one.
        file: that to which the study wrote it, or from which it was loaded.
    """

    data: "xarray.Dataset"
    file: str | None = None
    _formats: ClassVar = {".nc": "to load again", ".csv": "a table"}

    @property
    def device(self) -> Device:
        """The device that was swept, layout shapes included."""
        tables, bounds = (json.loads(self.data.attrs.get(key, "null")) for key in ("device", "bounds"))
        return stored_device(tables, bounds)

    @property
    def settings(self) -> dict[str, Any]:
        """What was held fixed, such as the `voltages` (V) and the `field` (T)."""
        return dict(json.loads(self.data.attrs["settings"]))

    @property
    def failures(self) -> list[str]:
        """The points that have no result, each with the reason. They hold NaN."""
        return list(json.loads(self.data.attrs["failures"]))

    @property
    def warnings(self) -> list[str]:
        """Each kind of warning that its points gave, with one of those points."""
        return list(json.loads(self.data.attrs.get("warnings", "[]")))

    @property
    def reduction_error(self) -> float | None:
        """If a reduced model was used, the most by which a probe differed from a full solve where checked.

        It is a share of the probes' largest density, or of the largest potential in the gas. In a stability
        diagram it counts in carriers.
        """
        error = self.data.attrs.get("reduction_error")
        return None if error is None else float(error)

    def __getitem__(self, variable: str) -> "xarray.DataArray":
        """One variable of the `data`.

        Args:
            variable: its name, such as "density".
        """
        return self.data[variable]

    def _write(self, file: Path) -> None:
        if file.suffix.lower() == ".csv":
            _write_table(self, file)
        else:
            with atomic(file) as scratch:
                write_netcdf(_with_storable_names(self.data), scratch)

    def plot(self, variable: str | None = None) -> "Figure":
        """Draw a variable against the swept axes.

        The numbers of dots make a honeycomb, and a spectrum is coloured by spin.

        Args:
            variable: its name, by default the first.
        """
        if variable in (None, "carriers") and "dot" in self.data.dims:
            from .honeycomb import plot_honeycomb

            return plot_honeycomb(self)
        if variable in (None, "energy") and "spin" in self.data and "x" not in self.data.dims:
            from .spin_figure import plot_multiplets

            return plot_multiplets(self)
        from .sweep_figure import plot_sweep

        return plot_sweep(self, variable)

    def __repr__(self) -> str:
        return f"<Sweep over {' × '.join(f'{size} {name}' for name, size in self.data.sizes.items())}>"

    def _summary(self) -> Report:
        return _sweep_summary(self)

    def _data(self) -> dict[str, Any]:
        """The values of a map of probes or dots are too many, and are left to its file."""
        data: dict[str, Any] = {
            "file": self.file,
            "sizes": dict(self.data.sizes),
            "failures": self.failures,
            "reduction_error": self.reduction_error,
        }
        if "virtual_gates" in self.settings:
            data["virtual_gates"] = self.settings["virtual_gates"]
        if _has_first_cells(self):
            data["quantum_share"] = float(self.data["quantum"].mean())
        if _has_plain_values(self) or "spin" in self.data:
            data["axes"] = {name: axis.values for name, axis in self.data.coords.items()}
            data |= {str(name): variable.values for name, variable in self.data.items()}
        return data


def provenance(device: Device, settings: dict[str, Any]) -> dict[str, Any]:
    """The attributes that make a stored sweep complete in itself."""
    return {
        "format": FORMAT,
        "written_by": f"pesca-fem {__version__}",
        "device": json.dumps(to_tables(device)),
        "bounds": json.dumps(device.geometry.bounds),
        "settings": json.dumps(settings),
        "failures": "[]",
    }


def check_axis_names(names: Iterable[str], taken: Iterable[str]) -> None:
    for name in names:
        if name in taken or not re.fullmatch(r"\w[^/]*", name):
            raise InputError(
                f"{name!r} cannot name an axis in a NetCDF file. Rename it, with a letter or digit first, "
                f"and to none of {', '.join(taken)}."
            )


def _with_storable_names(data: "xarray.Dataset") -> "xarray.Dataset":
    """NetCDF changes or refuses some names. The attribute `renamed` maps their stand-ins to them."""
    names = [str(name) for name in data.variables]
    originals = {}
    for name in names:
        stand_in = re.sub(r"^\W|[/\x00-\x1f\x7f]|\s$", "_", unicodedata.normalize("NFC", name))
        stand_in = stand_in.encode()[:_LONGEST_NAME].decode(errors="ignore") or "_"
        if stand_in != name:
            while stand_in in names or stand_in in originals or stand_in[-1].isspace():
                stand_in += "_"
            originals[stand_in] = name
    if not originals:
        return data
    return data.rename({name: new for new, name in originals.items()}).assign_attrs(
        renamed=json.dumps(originals)
    )


def load_sweep(path: PathLike) -> Sweep:
    """Read a sweep, a stability diagram or a batch.

    Args:
        path: its .nc file.
    """
    file = existing(path)
    with within(file):
        try:
            data = read_netcdf(file)
        except (OSError, ValueError, RuntimeError):
            raise InputError(
                "this is not a NetCDF file, or it is damaged. Give a sweep's .nc file."
            ) from None
        if not {"format", "device", "settings", "failures"} <= set(data.attrs):
            raise InputError("this NetCDF file does not hold a sweep. Open it with xarray.")
        if data.attrs["format"] not in (1, FORMAT):
            raise InputError(
                f"format {data.attrs['format']} is newer than this release reads. Upgrade pesca-fem."
            )
    original_names = json.loads(data.attrs.pop("renamed", "{}"))
    return Sweep(data.rename(original_names), str(path))


def describe(point: dict[str, Any], message: str) -> str:
    """A failure, with the point of the grid at which it happened."""
    return f"At {', '.join(f'{name} = {value}' for name, value in point.items())}: {message}"


def _has_plain_values(sweep: Sweep) -> bool:
    """Whether each variable has one number at each point, and not one for each probe, dot or state."""
    return not {"probe", "dot", "state"} & set(sweep.data.dims)


def _has_first_cells(sweep: Sweep) -> bool:
    return "quantum" in sweep.data and "dot" in sweep.data.dims


def _sweep_summary(sweep: Sweep) -> Report:
    report = Report(f"Sweep of {sweep.device.name}")
    data = sweep.data
    axes = [
        (name, axis.size, *axis.values[[0, -1]].tolist(), axis.attrs.get("units"))
        for name, axis in data.coords.items()
        if axis.size
    ]
    report.table(["axis", "points", "first", "last", "unit"], axes)
    ranges = [
        (name, float(v.min()), float(v.max()), v.attrs.get("units"))
        for name, v in data.data_vars.items()
        if v.size
    ]
    report.table(["variable", "least", "most", "unit"], ranges)
    if _has_plain_values(sweep) and len(data.dims) == 1:
        columns = [*data.coords.values(), *data.values()]
        if sweep.file is None or columns[0].size <= MOST_ROWS:
            header = [with_unit(column.name, column.attrs.get("units")) for column in columns]
            report.table(header, zip(*(column.values.tolist() for column in columns), strict=True))
    if "channel_density" in data:
        share = float((data["channel_density"] > 0).mean())
        report.note(f"The channel {sweep.settings['channel']} is open at {share:.1%} of the points.")
    if sweep.reduction_error is not None:
        error = (
            f"{sweep.reduction_error:.2g} carriers" if "dot" in data.dims else f"{sweep.reduction_error:.3%}"
        )
        report.note(f"From a reduced model, within {error} of full solves where checked.")
    for name, mix in sweep.settings.get("virtual_gates", {}).items():
        report.note(f"1 V on {name} is {', '.join(f'{volts:g} V on {gate}' for gate, volts in mix.items())}.")
    if "compensation" in sweep.settings:
        gate, at_zero, per_volt = sweep.settings["compensation"].values()
        terms = "".join(
            f" {share:+g} {axis}" for share, axis in zip(per_volt, data["signal"].dims, strict=True)
        )
        report.note(f"The sensor is compensated by {gate} = {at_zero:g} V{terms}.")
    if _has_first_cells(sweep):
        report.note(
            f"At {float(data['quantum'].mean()):.0%} of the points no dot holds more than two carriers. "
            "Those are solved as quantum mechanics, and interpolated to about "
            f"{data['quantum'].attrs['miss']:.1%} of a cell. "
            "From its fourth carrier on, the mean field counts a dot, and its lines come later."
        )
    if "volts_per_ev" in sweep.settings:
        mix = ", ".join(f"{volts:g} mV on {gate}" for gate, volts in sweep.settings["volts_per_ev"].items())
        report.note(f"1 meV of detuning is {mix}, to first order.")
    return report.table(["failed points"], [[failure] for failure in sweep.failures[:MOST_ROWS]])


def _write_table(sweep: Sweep, path: PathLike) -> None:
    """One row for each probe and point."""
    data = sweep.data if sweep.data.sizes.get("probe", 1) else sweep.data.drop_dims("probe")
    data = data.squeeze("probe", drop=True) if "dot" in data.dims and "probe" in data.dims else data
    first = next(iter(data.data_vars.values()))
    dims = first.dims
    header = [with_unit(name, data[name].attrs.get("units")) for name in (*dims, *data.data_vars)]
    points = itertools.product(*(data[name].values.tolist() for name in dims))
    columns = (variable.broadcast_like(first).transpose(*dims) for variable in data.data_vars.values())
    values = zip(*(column.values.ravel().tolist() for column in columns), strict=True)
    write_csv(path, header, ((*point, *row) for point, row in zip(points, values, strict=True)))
