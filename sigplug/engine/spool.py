"""Holds what one shot writes until the shot is known to be good."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sigplug.engine import records
from sigplug.engine.failures import writing
from sigplug.engine.outcome import Outcome, Part, Write
from sigplug.trace_format import Chunk

Claim = Callable[[Path, str, str], Path]
"""Gives the growing file for an output's path, owner and format."""
Mark = tuple[int, int]


class Spool:
    """Writes each chunk to a pending file of its own or, given `claim`, straight onto the end of its output.

    Only a shot that is next in line, in the process that owns the outputs, can be written in place.
    """

    def __init__(self, outcome: Outcome, pending: Path, claim: Claim | None = None) -> None:
        self.outcome = outcome
        self.records: list[records.Packed] = []
        self._pending, self._claim = pending, claim
        # A worker that was given up for lost may still be writing this shot, so no two attempts share a name.
        self._attempt = f"{outcome.number}-{os.urandom(6).hex()}"
        self._starts: list[tuple[Path, int]] = []

    def add(
        self, path: Path, owner: str, format: str, options: Mapping[str, Any], count: int, chunks: Sequence[Chunk]
    ) -> None:
        notes = {**chunks[0].layout, **chunks[0].notes} if chunks else {}
        write = Write(str(path), owner, format, _as_json(options), count, _as_json(notes), [])
        self.outcome.writes.append(write)
        for chunk in chunks:
            write.parts.append(self._part(chunk, write))

    def _part(self, chunk: Chunk, write: Write) -> Part:
        path = chunk.path.absolute()
        name = "" if self._claim else f"{self._attempt}-{len(self._starts)}"
        target = self._claim(path, write.owner, write.format) if self._claim else self._pending / name
        with writing(path), target.open("ab") as file:
            start = file.tell()
            self._starts.append((target, start))
            preamble = 0 if start else file.write(chunk.preamble)
            size = file.write(chunk.data)
        return Part(str(path), name, preamble, size, _as_json(chunk.layout))

    def mark(self) -> Mark:
        return len(self.outcome.writes), len(self.records)

    def undo(self, mark: Mark = (0, 0)) -> None:
        """Takes back everything since `mark`."""
        del self.outcome.writes[mark[0] :], self.records[mark[1] :]
        while len(self._starts) > len(self.outcome.parts()):
            target, start = self._starts.pop()
            if self._claim:
                os.truncate(target, start)
            else:
                target.unlink(missing_ok=True)

    def close(self) -> None:
        if self.records:
            self.outcome.records = f"{self._attempt}.zip"
            with writing(self._pending / self.outcome.records):
                records.save(self._pending / self.outcome.records, self.records)


def _as_json(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values as they will be after a resume, so that a resumed run sees no difference."""
    return json.loads(json.dumps(dict(values), default=_plain))


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else dict(value) if isinstance(value, Mapping) else str(value)
