"""A shot's records on disk: a zip file of JSON and .npy members, with no pickle."""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigplug.context import Record
from sigplug.errors import InputError

_INDEX = "index.json"


@dataclass(frozen=True)
class Packed:
    """A record as JSON values, with its arrays set aside."""

    name: str
    branch: str
    values: Any
    arrays: list[np.ndarray]


def pack(name: str, branch: str, values: Mapping[str, Any]) -> Packed:
    """A copy of `values` that can be stored. Raises TypeError for what cannot."""
    arrays: list[np.ndarray] = []
    return Packed(name, branch, _encode(values, arrays), arrays)


def _encode(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [_encode(item, arrays) for item in value]
    # Every JSON object is a tag, so that no key of the user's can be taken for one.
    if isinstance(value, Mapping):
        return {"mapping": [[_encode(key, arrays), _encode(item, arrays)] for key, item in value.items()]}
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if isinstance(value, bytes):
        arrays.append(np.frombuffer(value, np.uint8))
        return {"bytes": len(arrays) - 1}
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays.append(np.array(value))
        return {"array": len(arrays) - 1}
    raise TypeError(f"a record holds numbers, text, arrays, lists and dicts, and not {type(value).__name__}")


def save(path: Path, records: Sequence[Packed]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_INDEX), json.dumps([[record.name, record.branch] for record in records]))
        for position, record in enumerate(records):
            archive.writestr(zipfile.ZipInfo(f"{position}.json"), json.dumps(record.values))
            for number, array in enumerate(record.arrays):
                with archive.open(zipfile.ZipInfo(f"{position}/{number}.npy"), "w") as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)


def load(path: Path, shot: int, name: str) -> Iterator[Record]:
    """The records of one name. Those of other names are not read."""
    try:
        with zipfile.ZipFile(path) as archive:
            for position, (stored, branch) in enumerate(json.loads(archive.read(_INDEX))):
                if stored == name:
                    yield Record(shot, branch, _decode(json.loads(archive.read(f"{position}.json")), archive, position))
    except (OSError, zipfile.BadZipFile, KeyError, ValueError) as error:
        raise InputError(f"The records in {path} cannot be read ({error}). Run the deck again.") from error


def _decode(value: Any, archive: zipfile.ZipFile, position: int) -> Any:
    if isinstance(value, list):
        return [_decode(item, archive, position) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "mapping":
        pairs = _decode(content, archive, position)
        return {tuple(key) if isinstance(key, list) else key: item for key, item in pairs}
    if tag == "complex":
        return complex(*content)
    with archive.open(f"{position}/{content}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
    return array.tobytes() if tag == "bytes" else array
