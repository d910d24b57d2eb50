"""Standard input as a file, and a standard output that nothing but data can reach."""

from __future__ import annotations

import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_COPY_BLOCK = 2**20


def path_of(descriptor: int) -> Path | None:
    """The ordinary file that is open there, if its name can be found."""
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode):
        return None
    for candidate in _candidates(descriptor):
        with suppress(OSError):
            if os.path.samestat(status, candidate.stat()):
                return candidate
    return None


def _candidates(descriptor: int) -> Iterator[Path]:
    with suppress(OSError):
        yield Path(f"/proc/self/fd/{descriptor}").readlink()
    with suppress(OSError):
        yield from Path.cwd().iterdir()


def is_device(descriptor: int) -> bool:
    """Whether it is a terminal, the null device, or closed."""
    try:
        return stat.S_ISCHR(os.fstat(descriptor).st_mode)
    except OSError:
        return True


def input_file(folder: Path) -> Path | None:
    """A file with what is on standard input; None if there is nothing. A pipe is copied into `folder`.

    Headings and gathers are found from all the headers before the first shot, so the stream must be read twice.
    """
    if is_device(0):
        return None
    path = path_of(0)
    if path is None or os.lseek(0, 0, os.SEEK_CUR):
        path = folder / "standard-input"
        with path.open("wb") as copy, os.fdopen(0, "rb", closefd=False) as stream:
            shutil.copyfileobj(stream, copy, _COPY_BLOCK)
    return path if path.stat().st_size else None


@contextmanager
def data_output() -> Iterator[BinaryIO]:
    """Standard output, while whatever else is printed goes to standard error. A failure leaves a file as it was."""
    sys.stdout.flush()
    descriptor = os.dup(1)
    status = os.fstat(descriptor)
    stream = os.fdopen(descriptor, "wb", closefd=False)
    os.dup2(2, 1)
    try:
        yield stream
        stream.flush()
    except BaseException:
        with suppress(OSError):
            stream.close()
        if stat.S_ISREG(status.st_mode):
            with suppress(OSError):
                os.ftruncate(descriptor, status.st_size)
        raise
    finally:
        sys.stdout.flush()
        os.dup2(descriptor, 1)
        os.close(descriptor)
