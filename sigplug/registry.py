"""Finds the installed plugins, and looks up what they offer by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

import pluggy

from sigplug import hookspecs
from sigplug.errors import InputError, suggest

if TYPE_CHECKING:
    from sigplug.bubble import BubbleModel
    from sigplug.stage import Stage
    from sigplug.trace_format import TraceFormat


class Plugins:
    """The loaded plugins. One that fails to load is listed in `broken` and stops only what needs it."""

    def __init__(self, disabled: Iterable[str] = ()) -> None:
        self._manager = pluggy.PluginManager("sigplug")
        self._manager.add_hookspecs(hookspecs)
        self.broken: dict[str, str] = {}
        for entry in entry_points(group="sigplug"):
            if entry.name not in disabled:
                try:
                    self._manager.register(entry.load(), entry.name)
                except Exception as error:
                    self.broken[entry.name] = f"{type(error).__name__}: {error}"
        self._manager.check_pending()

    def _offered(self, hook: str) -> dict[str, Any]:
        return {item.name: item for items in getattr(self._manager.hook, hook)() for item in items}

    def _find(self, hook: str, kind: str, name: str) -> Any:
        offered = self._offered(hook)
        if name not in offered:
            raise InputError(f"There is no {kind} '{name}'. {suggest(name, offered)}")
        return offered[name]

    def stage(self, name: str) -> type[Stage]:
        """The stage class of that name."""
        return self._find("sigplug_stages", "stage", name)

    def bubble_model(self, name: str, options: Mapping[str, Any] | None = None) -> BubbleModel:
        """The bubble model of that name, made with its own `options`."""
        return self._find("sigplug_bubble_models", "bubble model", name)(**(options or {}))

    def format(self, name: str) -> TraceFormat:
        """The file format of that name."""
        return self._find("sigplug_formats", "format", name)

    def formats(self) -> list[TraceFormat]:
        """Every file format."""
        return list(self._offered("sigplug_formats").values())
