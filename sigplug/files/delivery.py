"""The last step of a filter: from a finished temporary file to standard output."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from sigplug.atomic import atomic_path
from sigplug.errors import InputError

if TYPE_CHECKING:
    from sigplug.model import Ints
    from sigplug.trace_format import TraceFile


@dataclass(frozen=True)
class Delivery:
    """What `TraceFormat.deliver` is asked to do."""

    written: Path
    """The result, written with the option `staging`, which keeps any companions beside it."""
    rows: Ints | None
    """Its rows in the order of the input, if gathering changed that."""
    stream: BinaryIO
    target: Path | None
    """The file that the stream goes to; None for a pipe."""
    source: TraceFile | None
    """The input."""
    command: str
    options: Mapping[str, Any]
    inputs: Sequence[Path] = ()

    def check(self, path: Path) -> None:
        """Raises if writing `path` would harm an input or the stream."""
        for other in (*self.inputs, *filter(None, [self.target])):
            if path.exists() and other.exists() and path.samefile(other):
                raise InputError(f"The output would replace {other}, which is in use. Choose another name for it.")

    def publish(self, path: Path) -> AbstractContextManager[Path]:
        """A temporary path to write a companion file to, which is renamed on success."""
        self.check(path)
        return atomic_path(path)
