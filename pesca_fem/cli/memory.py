"""The memory of a process that is the command's own: its settings, and what to say when it runs out."""

import atexit
import ctypes
import gc
import sys
import traceback

# The keys of glibc's mallopt.
_TRIM_THRESHOLD = -1
_TOP_PAD = -2
_MMAP_MAX = -4
_ARENA_MAX = -8

_SMALLER_MESH = "Lower refine under [mesh], or leave out gates that are far from the probes."
_SMALLER_FILE = "Give a smaller file, with only the part that is needed."
# Packages, with what they were doing and the remedy. The first that holds a module counts.
_CAUSES = {
    ("layouts",): ("reading the layout", _SMALLER_FILE),
    ("tables", "files", "studies.traces"): ("reading the data", _SMALLER_FILE),
    ("drawing",): ("drawing the figure", "Leave out --plot, or draw fewer points."),
    ("reduced", "solver.dense"): ("reducing the model", "Add --exact, or narrow the voltages' ranges."),
    ("quantum",): ("solving Schrödinger's equation", "Ask for fewer states, or in a smaller region."),
    ("meshing",): ("meshing", _SMALLER_MESH),
    ("fem", "solver", "problem", "model", "solution"): ("solving", _SMALLER_MESH),
    ("studies",): ("collecting the results", "Ask for fewer points, probes or samples."),
}


def keep_memory() -> None:
    """Reuse the pages of large temporary arrays. Asking the system for new ones is a tenth of a 3D solve."""
    gc.set_threshold(100_000)  # importing makes many objects, and none of them is garbage
    atexit.register(gc.freeze)  # nor need they be taken apart one by one at the end
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    if mallopt:
        for key, value in (_TRIM_THRESHOLD, 2**30), (_TOP_PAD, 2**26), (_MMAP_MAX, 0), (_ARENA_MAX, 1):
            mallopt(key, value)


def out_of_memory(error: MemoryError) -> str:
    """A message that names the work which took the memory, judging by the innermost of our own calls."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    for module in reversed(modules):
        for packages, (work, remedy) in _CAUSES.items():
            if any(f"{module}.".startswith(f"pesca_fem.{package}.") for package in packages):
                return f"out of memory while {work}. {remedy}"
    return "out of memory. Close other programs, or use a larger machine."
