"""Which shots of the line a run takes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from sigplug.context import ShotEntry
from sigplug.errors import InputError

Shots = str | int | Iterable[int] | None
_RANGE = re.compile(r"\s*(-?\d{1,18})\s*(?:-\s*(-?\d{1,18})\s*)?")


def parse_shots(shots: Shots) -> list[range] | None:
    """The ranges that `shots` names, or None for the whole line."""
    if shots is None:
        return None
    if not isinstance(shots, str):
        return [range(int(shot), int(shot) + 1) for shot in (shots if isinstance(shots, Iterable) else [shots])]
    ranges = []
    for piece in shots.split(","):
        if not (match := _RANGE.fullmatch(piece)):
            raise InputError(f"'{shots}' is not a choice of shots. Write numbers and ranges, as in 101-200,205.")
        first, last = sorted((int(match[1]), int(match[2] or match[1])))
        ranges.append(range(first, last + 1))
    return ranges


def select(line: Sequence[ShotEntry], ranges: list[range] | None) -> tuple[list[ShotEntry], str]:
    """The chosen shots in line order, and a warning if part of the choice matched none."""
    numbers = Counter(entry.number for entry in line)
    if not numbers:
        raise InputError("The input holds no shots. Check the path and the settings of the first stage.")
    if repeated := [number for number, count in numbers.items() if count > 1]:
        raise InputError(f"The first stage lists shot {repeated[0]} more than once. Gather by a key that is unique.")
    if ranges is None:
        return list(line), ""
    matches = {
        span: [n for n in (span if len(span) < len(numbers) else numbers) if n in span and n in numbers]
        for span in ranges
    }
    chosen = {number for found in matches.values() for number in found}
    unmatched = [f"{span[0]}-{span[-1]}" if len(span) > 1 else f"{span[0]}" for span in ranges if not matches[span]]
    complaint = f"The line has no shot {', '.join(unmatched)}; its shots run from {min(numbers)} to {max(numbers)}."
    if not chosen:
        raise InputError(complaint if ranges else "No shots were chosen.")
    return [entry for entry in line if entry.number in chosen], complaint if unmatched else ""
