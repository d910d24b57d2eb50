"""Reads and checks decks. Its parts are imported one by one, so that the command line starts at once."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sigplug.deck.loader import load_plan as load_plan
else:

    def __getattr__(name: str) -> Any:
        if name != "load_plan":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from sigplug.deck.loader import load_plan

        return load_plan
