"""Runs a checked deck over a line. Its parts are imported one by one, so that the command line starts at once."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sigplug.engine.runner import execute as execute
else:

    def __getattr__(name: str) -> Any:
        if name != "execute":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from sigplug.engine.runner import execute

        return execute
