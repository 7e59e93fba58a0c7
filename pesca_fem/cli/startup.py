"""Put off the imports that libraries make for features that the command seldom uses.

They are inside those libraries, where a lazy import of ours cannot reach. docs/performance.md has the gain.
Like `memory`, this is only for a process that is the command's own.
"""

import importlib
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Each module, with the functions that its library imports from it by name.
_SELDOM_USED = {
    "meshio": (),
    "numpy.f2py": (),
    "numpy.testing": (),
    "pyamg.gallery": ("demo",),
    "scipy.spatial.distance": ("euclidean",),
    "scipy.spatial.transform": (),
}


def postpone_imports(modules: Mapping[str, Sequence[str]] = _SELDOM_USED) -> None:
    """Let each of these modules load only when something in it is first used."""
    sys.meta_path.insert(0, _StandIns(modules))


class _StandIns(Loader):
    """Answers the first import of each name with an empty module, which later forwards to the real one.

    `importlib.util.LazyLoader` would load a module as soon as a second file imports it.
    """

    def __init__(self, modules: Mapping[str, Sequence[str]]) -> None:
        self._functions = modules
        self._waiting = set(modules)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in self._waiting or (spec := PathFinder.find_spec(name, path)) is None:
            return None
        self._waiting.remove(name)
        spec.loader = self
        return spec

    def exec_module(self, stand_in: ModuleType) -> None:
        name = stand_in.__name__

        def forward(attribute: str) -> Any:
            # Tools that look through all modules ask each for names such as __warningregistry__.
            if attribute.startswith("__") and attribute not in ("__all__", "__version__"):
                raise AttributeError(attribute)
            if sys.modules.get(name) is stand_in:
                del sys.modules[name]
            return getattr(importlib.import_module(name), attribute)

        def call(function: str, /, *arguments: Any, **keywords: Any) -> Any:
            return forward(function)(*arguments, **keywords)

        vars(stand_in).update(
            {each: partial(call, each) for each in self._functions[name]}, __getattr__=forward
        )
