"""List the shipped devices, or copy one."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...device.examples import example_files
from ...errors import InputError, choose
from ...files import atomic
from ...results.report import Report
from ..shared.arguments import Answer


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME")
    parser.add_argument("folder", nargs="?", default=".", metavar="FOLDER", help="where to (default: here)")


def run(arguments: Namespace) -> Answer:
    files = example_files()
    if arguments.name is None:
        titles = {
            name: file.read_text("utf-8").partition("\n")[0].lstrip("# ") for name, file in files.items()
        }
        width = max(map(len, titles))
        listing = "\n".join(f"  {name:{width}}  {title}" for name, title in titles.items())
        return Answer({"examples": titles}, Report("Copy one with: pesca example NAME").note(listing))
    file = files[choose(arguments.name.removesuffix(".toml").replace("-", "_"), files, "example")]
    sources = [
        file,
        *(file.parent / name for name in set(re.findall(r'file = "(.+?)"', file.read_text("utf-8")))),
    ]
    folder = Path(arguments.folder)
    copies = {folder / source.name: source.read_bytes() for source in sources}
    for copy, content in copies.items():
        if copy.exists() and copy.read_bytes() != content:
            raise InputError(f"{copy} exists, and differs from the example. Move it, or give another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for copy, content in copies.items():
        with atomic(copy) as scratch:
            scratch.write_bytes(content)
    names = [str(copy) for copy in copies]
    return Answer(
        {"files": names}, Report(f"Wrote {', '.join(names)}. Next: pesca solve {names[0]} --plot first.png")
    )
