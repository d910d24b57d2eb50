"""A deck as a tree of raw text with line numbers. Types come later, from each parameter's declaration."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sigplug.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 50_000
"""With every alias and variable expanded."""
MAX_TEXT = 10_000
"""Characters in one value, with its variables expanded."""


@dataclass(frozen=True)
class Node:
    """A value: text, nothing, a list or a mapping. `line` is 0 where it did not come from a file."""

    value: str | list[Node] | dict[str, Node] | None
    line: int = 0
    base: Path | None = None
    """The folder that the text is relative to, should it be a path, when that is not the deck's."""

    def plain(self) -> Any:
        """The value as ordinary lists, dicts and text."""
        if isinstance(self.value, list):
            return [item.plain() for item in self.value]
        if isinstance(self.value, dict):
            return {key: item.plain() for key, item in self.value.items()}
        return self.value

    def walk(self) -> Iterator[Node]:
        """This node and all below it."""
        yield self
        if isinstance(self.value, list | dict):
            for item in self.value.values() if isinstance(self.value, dict) else self.value:
                yield from item.walk()

    def line_of(self, *location: str | int) -> int:
        """The line of the value at `location`, or of the nearest thing that holds it."""
        node = self
        for key in location:
            if isinstance(node.value, list) and isinstance(key, int) and key < len(node.value):
                node = node.value[key]
            elif isinstance(node.value, dict):
                spellings = {name.replace("_", "-"): item for name, item in node.value.items()}
                node = spellings.get(str(key).replace("_", "-"), node)
        return node.line or self.line


def from_python(value: Any, base: Path | None = None, depth: int = 0) -> Node:
    """The tree of a mapping, list or single value, as if it had been read from a deck."""
    if depth > MAX_DEPTH:
        raise InputError(f"The deck is nested more than {MAX_DEPTH} deep, or holds itself.")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return Node({str(key): from_python(item, base, depth + 1) for key, item in value.items()})
    if isinstance(value, list | tuple | range):
        return Node([from_python(item, base, depth + 1) for item in value])
    if isinstance(value, bool):
        return Node(str(value).lower())
    return Node(None if value is None else str(value), base=base)


@dataclass
class Problems:
    """Collects what is wrong with a deck, so that all of it is reported at once."""

    file: str
    found: list[tuple[int, str]] = field(default_factory=list)

    def add(self, line: int, message: str) -> None:
        if (line, message) not in self.found:
            self.found.append((line, message))

    def error(self) -> InputError:
        """One line for each problem, as `file:line: message`."""
        ordered = sorted(self.found, key=lambda problem: problem[0])
        return InputError("\n".join(f"{self.file}{f':{line}' if line else ''}: {text}" for line, text in ordered))

    def fatal(self, line: int, message: str) -> InputError:
        """The error for a problem past which nothing can be checked."""
        self.add(line, message)
        return self.error()
