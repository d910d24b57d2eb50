"""What the host offers a running stage: the line's index, the plugins, and safe ways to leave output."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sigplug.model import Gather, Shot
    from sigplug.registry import Plugins

_UNKNOWN = (float("nan"), float("nan"))


@dataclass(frozen=True)
class ShotEntry:
    """What is known of a shot from headers alone. Positions are (easting, northing) in m, NaN if absent."""

    number: int
    """Unique in the line: the shot number, or the value of whatever key forms the gathers."""
    traces: int = 0
    source_xy: tuple[float, float] = _UNKNOWN
    receiver_xy: tuple[float, float] = _UNKNOWN
    """The mean position of the receivers."""
    source_id: int = 0
    """Which source fired, where the headers say; 0 otherwise."""
    locator: Any = None
    """Whatever the source stage needs to load the shot. It must pickle."""


@dataclass(frozen=True)
class Record:
    """Small results that a stage kept from one shot."""

    shot: int
    branch: str
    values: Mapping[str, Any]


class Context(ABC):
    """One stage's view of the run, in one branch."""

    plugins: Plugins
    line: Sequence[ShotEntry]
    """Every shot of the input, whichever of them this run was asked for."""
    branch: str
    """The branch's name, or 'main' outside any."""
    out: Path
    """The run's output folder: the deck's variable `out`."""
    prepared: Any
    """What this stage's `prepare` returned."""
    threads: int = 1
    """How many threads `run` may use; in `finish`, how many processes may run. No result may depend on it."""

    @property
    def folder(self) -> Path:
        """Where a stage's files go when the deck names no path."""
        return self.out if self.branch == "main" else self.out / self.branch

    @abstractmethod
    def upstream(self, number: int) -> Shot:
        """In `prepare`: shot `number` as this stage would receive it. Earlier stages leave no output."""

    @abstractmethod
    def depends_on(self, path: Path) -> None:
        """In `index` or `prepare`: declares an input that the deck does not name, so that no output replaces it."""

    @abstractmethod
    def write_traces(self, path: Path, gather: Gather, format: str | None = None, **options: Any) -> None:
        """In `run`: adds traces to a file that covers the line. The format follows the suffix unless named."""

    @abstractmethod
    def write_rows(self, path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
        """In `run`, `load` or `finish`: adds rows to a CSV file that covers the line."""

    @abstractmethod
    def record(self, name: str, values: Mapping[str, Any]) -> None:
        """In `run` or `join`: keeps numbers, text, arrays, and lists and dicts of them, for after the shots."""

    @abstractmethod
    def records(self, name: str, shots: int | Iterable[int] | None = None) -> Iterator[Record]:
        """In `finish`: what every branch kept under `name`, for `shots` or all, in line order, one at a time."""

    @abstractmethod
    def publish(self, path: Path) -> AbstractContextManager[Path]:
        """In `finish`: a temporary path to write, which is renamed to `path` on success."""

    @abstractmethod
    def warn(self, message: str) -> None:
        """Tells the user of a doubt. From `run`, it is also listed against the shot."""

    @abstractmethod
    def say(self, message: str) -> None:
        """Shows a result on the terminal (standard error), and logs it."""
