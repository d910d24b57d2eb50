"""A parameter that names a run of shots."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

_RANGE = re.compile(r"\s*(\d+)\s*(?:(-)\s*(\d*))?\s*")
_LAST_SHOT = 2**31 - 1


def _shot_range(value: Any) -> Any:
    if not isinstance(value, str | int):
        return value
    match = _RANGE.fullmatch(str(value))
    if not match:
        raise ValueError(f"'{value}' is not a range of shots; write it as 104, 101-200 or 150-")
    first = int(match[1])
    last = int(match[3] or _LAST_SHOT) if match[2] else first
    if last < first:
        raise ValueError(f"'{value}' runs backwards; write it as {last}-{first}")
    return first, last


ShotRange = Annotated[tuple[int, int], BeforeValidator(_shot_range, json_schema_input_type=int | str | tuple[int, int])]
"""The first and last shot, both included."""
