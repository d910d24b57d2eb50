"""Finds which traces make each gather, from the headers alone and a block at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sigplug.files.geometry import Geometry, is_auxiliary, whole_numbers
from sigplug.files.settings import Reading
from sigplug.headers import Word
from sigplug.model import Bools, Floats, Ints
from sigplug.trace_format import TraceFile

_BLOCK = 16384  # trace headers

Rows = range | NDArray[np.int64]


@dataclass(slots=True)
class Members:
    """The traces of one gather, and running sums over them."""

    parts: list[tuple[TraceFile, Rows]] = field(default_factory=list)
    sums: Floats = field(default_factory=lambda: np.zeros((2, 3)))
    """For sources and for receivers: the sums of eastings and northings in mm, and the count."""
    source_id: int = 0

    def __len__(self) -> int:
        return sum(len(rows) for _, rows in self.parts)

    def add(self, file: TraceFile, rows: Ints) -> None:
        """Evenly spaced rows are kept as a range, so a sorted file costs the same however long its gathers are."""
        if self.parts and self.parts[-1][0] is file and isinstance(last := self.parts[-1][1], range):
            step = last.step if len(last) > 1 else int(rows[0]) - last.start
            if (np.diff(rows, prepend=last[-1]) == step).all():
                self.parts[-1] = (file, range(last.start, int(rows[-1]) + 1, step))
                return
        step = int(rows[1] - rows[0]) if len(rows) > 1 else 1
        even = (np.diff(rows) == step).all()
        self.parts.append((file, range(int(rows[0]), int(rows[-1]) + 1, step) if even else rows.astype(np.int64)))

    def mean_position(self, end: int) -> tuple[float, float]:
        """Of the sources (0) or the receivers (1), in m."""
        east, north, count = self.sums[end].tolist()
        return (east / count / 1000, north / count / 1000) if count else (np.nan, np.nan)


def header_blocks(file: TraceFile) -> Iterator[tuple[Ints, NDArray[np.uint8]]]:
    """Every row of the file and its header."""
    for first in range(0, file.traces, _BLOCK):
        rows = np.arange(first, min(first + _BLOCK, file.traces))
        yield rows, file.headers(rows)


def _selected(codes: Ints, wanted: str | tuple[int, ...]) -> Bools:
    if isinstance(wanted, tuple):
        return np.isin(codes, wanted)
    return np.ones(len(codes), bool) if wanted == "all" else is_auxiliary(codes) == (wanted == "auxiliary")


class Index:
    """Gathers by their key, in the order in which they first appear."""

    def __init__(self, reading: Reading) -> None:
        self.gathers: dict[tuple[int, ...], Members] = {}
        self.has_seismic = False
        self._wanted, self._keys = reading.traces, reading.key_words()

    def scan(self, file: TraceFile, geometry: Geometry) -> None:
        """Adds the traces of one file."""
        for rows, headers in header_blocks(file):
            codes = whole_numbers(geometry.words["trace_code"], headers)
            chosen = _selected(codes, self._wanted)
            if chosen.any():
                self._add(file, rows[chosen], headers[chosen], ~is_auxiliary(codes[chosen]), geometry)

    def _add(self, file: TraceFile, rows: Ints, headers: NDArray[np.uint8], seismic: Bools, geometry: Geometry) -> None:
        self.has_seismic |= bool(seismic.any())
        keys = np.column_stack([self._key(word, headers) for word in self._keys])
        # Whole millimetres add exactly, so the means do not depend on the order of the traces.
        positions = np.rint(geometry.positions(headers) * 1000)
        known = np.isfinite(positions[..., 0] + positions[..., 1]) & np.array([np.ones_like(seismic), seismic])
        terms = np.where(known[..., None], np.dstack([positions, known]), 0)
        source_ids = whole_numbers(geometry.words.get("source_id"), headers)
        order = np.lexsort(keys.T)
        groups = np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)
        for group in sorted(groups, key=lambda group: group[0]):
            members = self.gathers.setdefault(tuple(keys[group[0]].tolist()), Members())
            members.add(file, rows[group])
            members.sums += terms[:, group].sum(axis=1)
            members.source_id = max(members.source_id, int(source_ids[group].max()), key=abs)

    @staticmethod
    def _key(word: Word, headers: NDArray[np.uint8]) -> Ints:
        # A position keeps its decimals as a key: receivers half a metre apart are different receivers.
        if word.scalar:
            return np.rint(np.nan_to_num(word.read(headers) * 100).clip(-(2**62), 2**62)).astype(np.int64)
        return whole_numbers(word, headers)
