"""A sweep as a ParaView time series."""

from collections.abc import Mapping
from xml.etree import ElementTree

from ...arrays import Floats, Indices
from ...errors import InputError
from ...files import PathLike, atomic, destination
from ...solution import Solution
from ...solution.paraview import companion, write_vtu


class Series:
    """Writes each point into a folder named after the .pvd file, and at last that file."""

    def __init__(self, path: PathLike, axes: Mapping[str, Floats], has_gates: bool) -> None:
        self._path = destination(path, ".pvd").absolute()
        self._axes = dict(axes)
        self._folder = self._path.with_suffix("")
        self._parts = ("gas", "gates")[: 1 + has_gates]
        if self._folder.is_file():
            raise InputError(
                f"{path}: its frames go into a folder {self._folder.name}, but a file has that name."
            )

    def __call__(self, index: int, solution: Solution) -> None:
        self._folder.mkdir(exist_ok=True)
        write_vtu(solution, self._folder / f"{index:05d}.vtu")

    def finish(self, done: Indices) -> None:
        """List the points that are `done`, since the folder may hold frames of an earlier run too.

        ParaView's time is the swept value if there is one axis, and otherwise the point's number.
        """
        first, *others = self._axes.values()
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        collection = ElementTree.SubElement(root, "Collection")
        for index in done.tolist():
            volume = self._folder / f"{index:05d}.vtu"
            time = index if others else first[index]
            files = {"volume": volume} | {part: companion(volume, part) for part in self._parts}
            for number, (name, file) in enumerate(files.items()):
                if file.exists():
                    relative = file.relative_to(self._path.parent).as_posix()
                    attributes = {
                        "timestep": f"{time:.12g}",
                        "part": str(number),
                        "name": name,
                        "file": relative,
                    }
                    ElementTree.SubElement(collection, "DataSet", attributes)
        ElementTree.indent(root)
        with atomic(self._path) as scratch:
            ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
