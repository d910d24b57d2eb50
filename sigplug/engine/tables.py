"""Rows for CSV files. They are kept as JSON lines until the end, when all the columns are known."""

from __future__ import annotations

import csv
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def cell(value: Any) -> str:
    """A value as a cell. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return ""
    text = str(value)
    if isinstance(value, int | float | np.number) or _NUMBER.fullmatch(text):
        return text
    return f"'{text}" if text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS) else text


def encode_rows(rows: Iterable[Mapping[str, Any]]) -> bytes:
    return "".join(json.dumps({cell(key): cell(value) for key, value in row.items()}) + "\n" for row in rows).encode()


def write_csv(path: Path, lines: Callable[[], Iterable[bytes]]) -> None:
    """Writes the encoded rows, which `lines` must be able to give twice."""
    columns = dict.fromkeys(column for line in lines() for column in json.loads(line))
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.DictWriter(file, list(columns), lineterminator="\n")
        if columns:
            writer.writeheader()
        writer.writerows(map(json.loads, lines()))
