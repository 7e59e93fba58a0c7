"""Read netCDF and other HDF5 files. Each group that holds arrays is a run."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .... import limits
from ....errors import InputError
from ....files import existing
from .arrays import Array, tables_of, text_of
from .columns import Run, Table, require_room
from .labber import is_labber, labber_table

_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_ATTRIBUTES = (
    "name units unit compress coordinates is_setpoint shape _FillValue missing_value scale_factor add_offset"
)
_FEWEST_NUMBERS = 12  # in an array that could be a sweep, and is no setting
_DAMAGE = OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError, OverflowError


def hdf5_runs(path: Path) -> list[Run]:
    with _opened(path) as file:
        if is_labber(file):
            return [Run("", "", "a log of Labber", partial(_read_labber, path))]
        groups: dict[str, list[str]] = {}

        def note(name: str, item: Any) -> None:
            if _is_numeric(item) and item.size >= _FEWEST_NUMBERS:
                groups.setdefault(name.rpartition("/")[0] or "/", []).append(name.rpartition("/")[2])

        file.visititems(note)
    if not groups:
        raise InputError(
            "no group of this HDF5 file holds arrays of numbers. Check that it is a measurement."
        )
    if len(groups) == 1:
        return [
            Run("", "", ", ".join(names), partial(_read_group, path, group))
            for group, names in groups.items()
        ]
    return [
        Run(group, group, ", ".join(names), partial(_read_group, path, group))
        for group, names in groups.items()
    ]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Python opens the file, so any letters may be in its path, and its writer may still hold it."""
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            yield file
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"it cannot be read as netCDF or HDF5 ({error!s:.100}). Export it again.") from None


def _read_labber(path: Path) -> list[Table]:
    with _opened(path) as file:
        return [labber_table(file)]


def _is_numeric(item: Any) -> bool:
    kind = getattr(item, "dtype", None)
    if kind is None or getattr(item, "shape", None) is None:
        return False
    return any(kind[name].kind in "fiuc" for name in kind.names) if kind.names else kind.kind in "fiuc"


def _read_group(path: Path, name: str) -> list[Table]:
    import h5py

    with _opened(path) as file:
        group = file[name]
        links = [key for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink)]
        datasets = {key: group[key] for key in links if _is_numeric(group[key])}
        if any("DIMENSION_LIST" in each.attrs for each in datasets.values()):
            return tables_of(
                _with_setpoints([each for item in datasets.items() for each in _netcdf_arrays(*item)])
            )
        return tables_of(_plain_arrays(datasets))


def _attributes(dataset: Any) -> dict[str, Any]:
    return {key: dataset.attrs[key] for key in _ATTRIBUTES.split() if key in dataset.attrs}


def _netcdf_arrays(name: str, dataset: Any) -> list[Array]:
    """It names its dimensions. One that is no more than a dimension gives no array."""
    if dataset.dtype.names or text_of(dataset.attrs.get("NAME")).startswith(_ONLY_A_DIMENSION):
        return []
    dimensions = [axis[0].name.rpartition("/")[2] if len(axis) else name for axis in dataset.dims]
    sizes = dict(zip(dimensions, dataset.shape, strict=True))
    return [Array(name, sizes, _attributes(dataset), partial(dataset.__getitem__, ()))] * (
        len(sizes) == dataset.ndim
    )


def _with_setpoints(arrays: list[Array]) -> list[Array]:
    """Those are the axes, and whatever another array lists as its coordinates."""
    listed = {name for each in arrays for name in each.text("coordinates").split()}
    return [each._replace(is_setpoint=each.name in listed or each.name in each.sizes) for each in arrays]


def _plain_arrays(datasets: Mapping[str, Any]) -> list[Array]:
    """Arrays that name no dimensions share one if it has the same length."""
    arrays = []
    for name, dataset in datasets.items():
        attributes = _attributes(dataset)
        is_setpoint = str(text_of(attributes.get("is_setpoint")) or attributes.get("is_setpoint")) == "True"
        # Older QCoDeS stores each array flat, with its shape beside it. Its outer axes come first.
        shape = np.ravel(attributes.get("shape", dataset.shape)).tolist()
        shape = (
            shape
            if all(isinstance(n, int) for n in shape) and np.prod(shape) == dataset.size
            else dataset.shape
        )
        lengths = [length for length in shape if length != 1]
        sizes = {f"{length}, {lengths[:n].count(length)}": length for n, length in enumerate(lengths)}
        if dataset.dtype.names:
            fields = [field for field in dataset.dtype.names if dataset.dtype[field].kind in "fiuc"]
            arrays += [Array(field, sizes, {}, partial(dataset.__getitem__, field)) for field in fields]
        elif len(datasets) == 1 and len(lengths) == 2:
            arrays += _columns_of_matrix(dataset)
        else:
            arrays.append(Array(name, sizes, attributes, partial(dataset.__getitem__, ()), is_setpoint))
    _refuse_square_without_axes(arrays)
    return arrays


def _columns_of_matrix(dataset: Any) -> list[Array]:
    require_room(max(dataset.shape), dataset.size // max(dataset.shape))
    matrix = np.squeeze(dataset[()])
    columns = matrix.T if len(matrix) > len(matrix.T) else matrix
    return [Array(f"column {n + 1}", {"row": len(each)}, {}, each.copy) for n, each in enumerate(columns)]


def _refuse_square_without_axes(arrays: list[Array]) -> None:
    for square in (each for each in arrays if any(re.search(", [1-9]", key) for key in each.sizes)):
        axes = [
            each.name for each in arrays if len(each.sizes) == 1 and each.sizes.keys() <= square.sizes.keys()
        ]
        if len(axes) > 1:
            raise InputError(
                f"the HDF5 array {square.name!r} is square, and does not say which of {' and '.join(axes)} "
                "runs along its rows. Store it as netCDF, or give each axis the shape of the array."
            )


def classic_netcdf_runs(path: Path) -> list[Run]:
    """netCDF 3, which xarray writes where it has only SciPy."""
    return [Run("", "", "netCDF 3", partial(_read_classic, path))]


def _read_classic(path: Path) -> list[Table]:
    from scipy.io import netcdf_file

    try:
        with (
            existing(path, limits.MEASURED_BYTES).open("rb") as stream,
            netcdf_file(stream, mmap=False) as file,
        ):
            arrays = [
                Array(name, dict(zip(each.dimensions, each.shape, strict=True)), vars(each), each.data.copy)
                for name, each in file.variables.items()
                if each.data.dtype.kind in "fiu"
            ]
            return tables_of(_with_setpoints(arrays))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"it cannot be read as netCDF ({error!s:.100}). Export it again.") from None
