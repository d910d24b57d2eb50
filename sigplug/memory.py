"""Runs a stage on a shot in memory, with no deck and no files."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sigplug.context import Context, Record, ShotEntry
from sigplug.errors import InputError
from sigplug.registry import Plugins
from sigplug.stage import Stage

if TYPE_CHECKING:
    from sigplug.model import Gather, Shot


class MemoryContext(Context):
    """A context that keeps what a stage writes in its `traces`, `rows`, `kept` and `warnings`."""

    def __init__(self, shots: Sequence[Shot] = (), plugins: Plugins | None = None, out: Path = Path("out")) -> None:
        self.plugins = plugins or Plugins()
        self.line = [_entry(shot) for shot in shots]
        self.branch, self.out, self.prepared = "main", out, None
        self.shot_number = shots[0].number if shots else 0
        self.traces: dict[Path, list[Gather]] = defaultdict(list)
        self.rows: dict[Path, list[Mapping[str, Any]]] = defaultdict(list)
        self.kept: dict[str, list[Record]] = defaultdict(list)
        self.warnings: list[str] = []
        self._shots = {shot.number: shot for shot in shots}

    def upstream(self, number: int) -> Shot:
        if number not in self._shots:
            raise InputError(f"Shot {number} is not in memory. Pass it to MemoryContext.")
        return self._shots[number]

    def write_traces(self, path: Path, gather: Gather, format: str | None = None, **options: Any) -> None:
        self.traces[path].append(gather)

    def write_rows(self, path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
        self.rows[path].extend(rows)

    def record(self, name: str, values: Mapping[str, Any]) -> None:
        self.kept[name].append(Record(self.shot_number, self.branch, values))

    def records(self, name: str) -> Iterator[Record]:
        return iter(self.kept[name])

    @contextmanager
    def publish(self, path: Path) -> Iterator[Path]:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".partial-{path.name}")
        yield partial
        partial.replace(path)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def say(self, message: str) -> None:
        print(message)


def _entry(shot: Shot) -> ShotEntry:
    gather = shot.gather
    (source_x, source_y), (receiver_x, receiver_y) = gather.source_xy[0], gather.receiver_xy.mean(axis=0)
    return ShotEntry(shot.number, len(gather), (source_x, source_y), (receiver_x, receiver_y))


def apply(stage: str | Stage, shot: Shot, /, context: MemoryContext | None = None, **parameters: Any) -> Shot:
    """Runs one stage on `shot`, as in `apply("lowcut", shot, frequency=2.5)`. Parameters are in the deck's units."""
    own = context or MemoryContext([shot])
    if isinstance(stage, str):
        stage = own.plugins.stage(stage)(**parameters)
    own.shot_number = shot.number
    own.prepared = stage.prepare(own)
    result = stage.run(shot, own)
    if context is None:
        for message in own.warnings:
            warnings.warn(message, stacklevel=2)
    return result
