"""One thread for each process: sums then have one order, and workers do not compete for cores."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def pin_environment() -> None:
    """Pins the libraries that are not loaded yet. This is for processes that sigplug owns."""
    # numba refuses a change of its variable once it has started.
    os.environ.update({name: "1" for name in _VARIABLES if not (name.startswith("NUMBA") and "numba" in sys.modules)})


@contextmanager
def single_threaded() -> Iterator[None]:
    """Pins the libraries for a while, in a process that may be the user's own."""
    from threadpoolctl import threadpool_limits

    if any(os.environ.get(name) != "1" for name in _VARIABLES[:2]):
        import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, which can be limited only once it is loaded)
    with threadpool_limits(1), ExitStack() as stack:
        if os.environ.get("NUMBA_NUM_THREADS") != "1":
            import numba

            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(1)
        yield
