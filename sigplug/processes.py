"""Housekeeping for the processes of a run."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading


def return_freed_memory() -> None:
    """Gives the system back what large arrays have left free. The GNU C library otherwise keeps it for more of them."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def serve_parent() -> None:
    """Leaves an interruption to this process's parent, and ends this one if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
