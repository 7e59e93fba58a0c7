"""The device files that are shipped with the package."""

import re
from pathlib import Path

from ..errors import InputError, choose
from ..files import PathLike, atomic
from ..results import Notice, Report
from .device import Device
from .reading import load


def example_files() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel holds them inside the package, and a checkout beside it.
    folder = package / "geometries" if (package / "geometries").is_dir() else package.parent / "geometries"
    return {file.stem: file for file in sorted(folder.glob("*.toml"))}


def example(name: str) -> Device:
    """One of the shipped devices.

    Args:
        name: such as "split_wire". `pesca example` lists them.
    """
    files = example_files()
    return load(files[choose(name, files, "example")])


def listing_of_examples() -> Notice:
    """Each goes by the first line of its file."""
    titles = {
        name: file.read_text("utf-8").partition("\n")[0].lstrip("# ")
        for name, file in example_files().items()
    }
    width = max(map(len, titles))
    listing = "\n".join(f"  {name:{width}}  {title}" for name, title in titles.items())
    return Notice(Report("Copy one with: pesca example NAME").note(listing), {"examples": titles})


def copy_example(name: str, folder: PathLike) -> Notice:
    """Copy its device file and its layout. A file that the user has changed is never replaced."""
    files = example_files()
    device_file = files[choose(name.removesuffix(".toml").replace("-", "_"), files, "example")]
    layouts = set(re.findall(r'file = "(.+?)"', device_file.read_text("utf-8")))
    sources = [device_file, *(device_file.parent / layout for layout in layouts)]
    copies = {Path(folder) / source.name: source.read_bytes() for source in sources}
    for copy, content in copies.items():
        if copy.exists() and copy.read_bytes() != content:
            raise InputError(f"{copy} exists, and differs from the example. Move it, or give another folder.")

    Path(folder).mkdir(parents=True, exist_ok=True)
    for copy, content in copies.items():
        with atomic(copy) as scratch:
            scratch.write_bytes(content)
    names = [str(copy) for copy in copies]
    return Notice(
        Report(f"Wrote {', '.join(names)}. Next: pesca solve {names[0]} --plot first.png"), {"files": names}
    )
