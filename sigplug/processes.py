"""What a helper process must do, so that it ends with the run."""

import multiprocessing
import os
import signal
import threading


def serve_parent() -> None:
    """Leaves an interruption to this process's parent, and ends this one if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
