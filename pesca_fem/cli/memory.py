"""Settings of memory for a process that is the command's own. A library must leave them alone."""

import atexit
import ctypes
import gc
import sys

# The keys of glibc's mallopt.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_MAX, _ARENA_MAX = -1, -2, -4, -8


def keep_memory() -> None:
    """Reuse the pages of large temporary arrays. Asking the system for new ones is a tenth of a 3D solve."""
    gc.set_threshold(100_000)  # importing makes many objects, and none of them is garbage
    atexit.register(gc.freeze)  # nor need they be taken apart one by one at the end
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for key, value in (_TRIM_THRESHOLD, 2**30), (_TOP_PAD, 2**26), (_MMAP_MAX, 0), (_ARENA_MAX, 1):
            mallopt(key, value)
