"""What a file format is: a way to recognise, read and encode traces."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from sigplug.model import Gather


@dataclass(frozen=True)
class Chunk:
    """One gather's share of a file. The host joins the chunks of each path in line order."""

    path: Path
    data: bytes | memoryview
    preamble: bytes = b""
    """The start of the file, which is taken from its first chunk."""
    layout: Mapping[str, Any] = field(default_factory=dict)
    """JSON values, such as the trace length, on which all chunks of the file must agree."""


class TraceFile(ABC):
    """An open file of equal-length traces."""

    traces: int
    samples: int
    interval: float
    """Seconds."""

    @abstractmethod
    def headers(self, rows: NDArray[np.integer]) -> NDArray[np.uint8]:
        """The 240-byte trace headers of those rows, in big-endian SEG-Y layout."""

    @abstractmethod
    def read(self, rows: NDArray[np.integer]) -> NDArray[np.float32]:
        """The samples of those rows."""


class TraceFormat(ABC):
    """A way of storing traces."""

    name: str
    suffixes: tuple[str, ...] = ()

    @abstractmethod
    def recognises(self, path: Path) -> bool:
        """Whether the file's content is of this format."""

    @abstractmethod
    def open(self, path: Path, options: Mapping[str, Any]) -> TraceFile:
        """Opens the file, with the overrides that the user gave."""

    @abstractmethod
    def encode(self, gather: Gather, path: Path, options: Mapping[str, Any]) -> Sequence[Chunk]:
        """What `gather` adds to the file at `path` and to its companions."""

    def sidecars(
        self, path: Path, traces: int, layout: Mapping[str, Any], options: Mapping[str, Any]
    ) -> Mapping[Path, bytes]:
        """Small files that can be written only at the end, from the trace count and the first chunk's layout."""
        return {}
