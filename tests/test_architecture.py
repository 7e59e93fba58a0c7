"""Imports flow one way. One inside a function counts too, and between parts so does one for types alone."""

import ast
import collections
import functools
import graphlib
import re
import subprocess
import sys

import pytest
from builders import ROOT

PARTS = ["drawing", "results", "layouts", "solver", "quantum", "device", "meshing", "fem", "solution"]
PARTS += ["problem", "reduced", "model", "studies", "cli"]
OWNERS = {
    "matplotlib": "drawing",
    "klayout": "layouts",
    "ezdxf": "layouts",
    "pyamg": "solver",
    "skfem": "fem",
}
OWNERS |= {"gmsh": "meshing", "pygmsh": "meshing", "meshio": "solution", "loky": "studies"}
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (ROOT / "pesca_fem").rglob("*.py")
}


@functools.cache
def imports(module, with_types=True):
    """The full name of each module that one imports."""
    return set(_imports(module, with_types))


def _imports(module, with_types):
    file = FILES[module]
    tree, package = ast.parse(file.read_text("utf-8")), file.relative_to(ROOT).parts[:-1]
    if not with_types:
        tree.body = [
            n for n in tree.body if not (isinstance(n, ast.If) and ast.unparse(n.test) == "TYPE_CHECKING")
        ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            source = ".".join([*base, *filter(None, [node.module])])
            yield from (name if (name := f"{source}.{a.name}") in FILES else source for a in node.names)


def rank(module):
    """The modules beside the parts serve them all, and the package itself comes last."""
    part = [*module.split("."), "__main__"][1]
    return PARTS.index(part) if part in PARTS else len(PARTS) if part == "__main__" else -1


def test_every_folder_is_a_part_and_the_tests_mirror_them():
    assert {module.split(".")[1] for module in FILES if module.count(".") > 1} == set(PARTS)
    assert [part for part in PARTS if not list((ROOT / "tests" / part).rglob("test_*.py"))] == []


def test_a_part_imports_only_the_parts_before_it():
    pairs = [(module, name) for module in FILES for name in imports(module) if name in FILES]
    assert [(module, name) for module, name in pairs if rank(name) > rank(module)] == []


def test_no_files_import_each_other_in_a_circle():
    graph = {module: set(imports(module, with_types=False)) & set(FILES) for module in FILES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)


def test_no_folders_import_each_other_in_a_circle():
    """At run time, and with each sub-folder counted by itself. The package's own entry points stand apart."""
    graph = collections.defaultdict(set)
    for module in FILES.keys() - {"pesca_fem", "pesca_fem.__main__"}:
        others = {FILES[name].parent for name in imports(module, with_types=False) if name in FILES}
        graph[FILES[module].parent] |= others - {FILES[module].parent}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > len(PARTS)


def test_no_two_classes_share_a_name():
    trees = [ast.parse(file.read_text("utf-8")) for file in FILES.values()]
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in collections.Counter(names).items() if count > 1] == []


def test_the_manual_draws_the_rooms_in_their_order():
    rooms = re.findall(r"(?m)^\| `(\w+)", (ROOT / "docs" / "architecture.md").read_text("utf-8"))
    assert [room for room in dict.fromkeys(rooms) if room.islower()] == PARTS


@pytest.mark.parametrize(("library", "part"), OWNERS.items())
def test_one_part_alone_imports_a_library(library, part):
    users = [module for module in FILES if any(name.split(".")[0] == library for name in imports(module))]
    assert {rank(module) for module in users} == {PARTS.index(part)}


def test_the_command_starts_without_the_heavy_libraries():
    script = "import sys; from pesca_fem.cli.main import make_parser; make_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not set(loaded.split()) & {*OWNERS, "xarray", "scipy.optimize"} - {"skfem"}
