"""Read and write netCDF wherever it lies.

On Windows its library cannot open a path with letters outside the code page, and xarray hands it the whole
path. So a file whose path is not ASCII passes through memory.
"""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray


def read_netcdf(path: Path) -> "xarray.Dataset":
    import netCDF4
    import xarray

    if str(path.absolute()).isascii():
        return xarray.load_dataset(path, engine="netcdf4")
    file = netCDF4.Dataset("in memory", memory=path.read_bytes())
    return xarray.load_dataset(xarray.backends.NetCDF4DataStore(file))


def write_netcdf(data: "xarray.Dataset", path: Path) -> None:
    """`to_netcdf` would import all of Dask's scheduler to look for a lock, which takes a second."""
    import netCDF4
    import xarray

    is_direct = str(path.absolute()).isascii()
    file = netCDF4.Dataset(path, "w") if is_direct else netCDF4.Dataset("in memory", "w", memory=1024)
    try:
        data.dump_to_store(xarray.backends.NetCDF4DataStore(file))
    finally:
        image = file.close()
    if not is_direct:
        path.write_bytes(image)
