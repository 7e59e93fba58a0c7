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
    import netCDF4
    import xarray

    if str(path.absolute()).isascii():
        data.to_netcdf(path, engine="netcdf4")
        return
    file = netCDF4.Dataset("in memory", "w", memory=1024)
    try:
        data.dump_to_store(xarray.backends.NetCDF4DataStore(file))
    finally:
        image = file.close()
    path.write_bytes(image)
