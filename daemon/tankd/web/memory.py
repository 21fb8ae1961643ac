"""Gives back what a query used. glibc would keep it for the thread's next one, which may be weeks away."""

import ctypes
import gc


def release_memory() -> None:
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
