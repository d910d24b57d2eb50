"""Reads YAML into a tree, within limits. It builds no Python objects, so a deck cannot run code."""

from __future__ import annotations

import codecs
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from sigplug.deck.nodes import MAX_BYTES, MAX_DEPTH, MAX_VALUES, Node, Problems

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map"))}
_NULLS = {"", "~", "null", "Null", "NULL"}
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_CURLY_QUOTES = ("\u201c", "\u201d", "\u2018", "\u2019", "\u201e")


def read_file(path: Path, problems: Problems) -> Node:
    """The tree of the deck at `path`."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise problems.fatal(0, f"the deck cannot be read: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise problems.fatal(0, f"a deck may have at most {MAX_BYTES:,} bytes. Is this file a deck?")
    return read_text(_decode(data), problems)


def _decode(data: bytes) -> str:
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    # Bytes of a legacy code page are harmless in a comment, and are refused where they reach a value.
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a").replace("\N{NO-BREAK SPACE}", " ")
    return "\n".join(line.rstrip(" \t") for line in re.split(r"\r*\n|\r", text))


def read_text(text: str, problems: Problems) -> Node:
    """The tree of a YAML document."""
    try:
        return _Builder(text, problems).document()
    except yaml.MarkedYAMLError as error:
        raise problems.fatal(*_syntax_problem(error, text.split("\n"))) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise problems.fatal(line, "this is not text: it holds a control character. Is this file a deck?") from None
    except (ValueError, OverflowError) as error:
        raise problems.fatal(0, f"this is not valid YAML: {error}. Put text with a '\\' in single quotes.") from None


def _syntax_problem(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[int, str]:
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    line, context = lines[index], error.context or ""
    if "\t" in line:
        hint = "Use spaces, not tabs."
    elif line.startswith("```"):
        hint = "Remove the lines of backticks, which are Markdown."
    elif "escape" in str(error.problem):
        hint = "Write a path with '/', or put it in single quotes."
    elif "flow" in context and re.search(r"""[:,\[]\s*[^\s"']*\$\{""", line):
        hint = 'Inside {} or [], put quotes round a value that uses a variable, as in "${out}/file.sgy".'
    elif error.context_mark and ("flow" in context or "quoted" in context):
        hint = f"Check the commas, and that the bracket or quote on line {error.context_mark.line + 1} is closed."
    else:
        hint = "Check the indentation: a stage ends with ':', and its parameters are indented further than its name."
    return index + 1, f"this is not valid YAML: {error.problem}. {hint}"


class _Builder:
    """Works on the parser's events, so that limits are met before the whole of a hostile file is in memory."""

    def __init__(self, text: str, problems: Problems) -> None:
        self._events = yaml.parse(text, yaml.SafeLoader)
        self._problems = problems
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        self._values = 0

    def document(self) -> Node:
        root = Node(None)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if root.value is not None and node.value is not None:
                    raise self._problems.fatal(node.line, "a deck is one YAML document. Remove the '---' above.")
                root = root if node.value is None else node
        return root

    def _node(self, event: Any, depth: int) -> Node:
        line, before = event.start_mark.line + 1, self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._problems.fatal(
                    line, f"'*{event.anchor}' refers to no finished anchor. Put quotes round text that starts with '*'."
                )
            node, size, height = self._anchors[event.anchor]
            self._count(size, depth + height, line)
            return node
        self._count(1, depth, line)
        if event.tag not in _PLAIN_TAGS:
            raise self._problems.fatal(line, f"the tag '{event.tag}' is not allowed: a deck is plain data. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            node = Node(self._scalar(event, line), line)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self._children(depth), line)
        else:
            node = Node(self._mapping(self._children(depth)), line)
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - before, _height(node)
        return node

    def _count(self, values: int, depth: int, line: int) -> None:
        self._values += values
        if depth > MAX_DEPTH:
            raise self._problems.fatal(line, f"a deck may be nested at most {MAX_DEPTH} deep.")
        if self._values > MAX_VALUES:
            raise self._problems.fatal(line, f"a deck may hold at most {MAX_VALUES:,} values, with aliases expanded.")

    def _scalar(self, event: Any, line: int) -> str | None:
        if _UNDECODED in event.value:
            self._problems.add(line, f"'{event.value}' is not UTF-8 or UTF-16 text. Save the deck as UTF-8.")
        elif not event.style and event.value.startswith(_CURLY_QUOTES):
            self._problems.add(line, f'{event.value} has curly quotes. Use straight ones: ".')
        return None if not event.style and event.tag is None and event.value in _NULLS else event.value

    def _children(self, depth: int) -> list[Node]:
        children = []
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            children.append(self._node(event, depth + 1))
        return children

    def _mapping(self, children: list[Node]) -> dict[str, Node]:
        inherited: dict[str, Node] = {}
        own: dict[str, Node] = {}
        for key, item in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                self._problems.add(key.line, "a key must be a name. Check the brackets and colons on this line.")
            elif key.value == "<<":
                inherited = self._merged(item) | inherited
            elif key.value in own:
                first = own[key.value].line
                self._problems.add(key.line, f"'{key.value}' is given twice, here and on line {first}. Keep one.")
            else:
                own[key.value] = replace(item, line=key.line)
        return inherited | own

    def _merged(self, node: Node) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        for source in node.value if isinstance(node.value, list) else [node]:
            if isinstance(source.value, dict):
                merged = source.value | merged
            else:
                self._problems.add(source.line, "'<<' merges mappings only.")
        return merged


def _height(node: Node) -> int:
    if not isinstance(node.value, list | dict):
        return 0
    return 1 + max(map(_height, node.value.values() if isinstance(node.value, dict) else node.value), default=0)
