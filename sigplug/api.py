"""Runs and checks decks from Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sigplug.deck.loader import Deck, load_plan

if TYPE_CHECKING:
    from sigplug.engine.run_folder import RunFolder
    from sigplug.registry import Plugins


def check(deck: Deck, set: Mapping[str, Any] | None = None, *, plugins: Plugins | None = None) -> None:
    """Raises an InputError that lists every problem of the deck, if it has any. It reads no samples."""
    load_plan(deck, set, plugins)


def run(
    deck: Deck,
    set: Mapping[str, Any] | None = None,
    *,
    shots: str | int | Iterable[int] | None = None,
    jobs: int = 1,
    resume: bool = False,
    scheduler: str | None = None,
    plugins: Plugins | None = None,
    quiet: bool = False,
) -> RunFolder:
    """Runs a deck, given as a path, the name of a shipped deck, or a mapping.

    `set` gives values to its variables, and `shots` chooses shots by number or as text such as "101-200,205".
    A run that stops raises a SigplugError; shots that it skipped or gave a fallback are the result's `bad_shots()`.
    With `jobs` above 1, a script must call this under `if __name__ == "__main__":`.
    """
    from sigplug.engine.runner import execute

    plan = load_plan(deck, set, plugins)
    return execute(plan, shots=shots, jobs=jobs, resume=resume, scheduler=scheduler, quiet=quiet)
