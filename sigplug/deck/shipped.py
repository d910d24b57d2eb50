"""The decks that come with sigplug."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path


def shipped_decks() -> dict[str, Path]:
    """Each shipped deck's file, by name."""
    spec = find_spec("sigplug_flows")
    folders = spec.submodule_search_locations or () if spec else ()
    return {path.stem: path for folder in folders for path in sorted(Path(folder).glob("*.yaml"))}


def summary(path: Path) -> str:
    """The first line of a deck's opening comment."""
    first = path.read_text(encoding="utf-8").partition("\n")[0]
    return first.lstrip("# ") if first.startswith("#") else ""
