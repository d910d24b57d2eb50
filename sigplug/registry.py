"""Finds the installed plugins, and looks up what they offer by name."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from importlib.metadata import entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pluggy

from sigplug import hookspecs
from sigplug.errors import InputError, suggest

if TYPE_CHECKING:
    from importlib.metadata import Distribution
    from types import ModuleType

    from sigplug.bubble import BubbleModel
    from sigplug.stage import Stage
    from sigplug.trace_format import TraceFormat

Kind = Literal["stage", "bubble model", "format", "command"]
HOOKS: dict[Kind, str] = {
    "stage": "sigplug_stages",
    "bubble model": "sigplug_bubble_models",
    "format": "sigplug_formats",
    "command": "sigplug_commands",
}


class Plugins:
    """The loaded plugins. One that fails to load is listed in `broken` and stops only what needs it.

    `files` are single-file plugins, each named after its file. Where plugins offer the same name, the one
    that comes first in `preferred` is used; `PLUGIN.NAME` chooses for a single use.
    """

    def __init__(
        self, disabled: Iterable[str] = (), files: Iterable[str | os.PathLike[str]] = (), preferred: Iterable[str] = ()
    ) -> None:
        self.disabled, self.preferred = tuple(disabled), tuple(preferred)
        self.files = tuple(dict.fromkeys(Path(file).resolve() for file in files))
        self.broken: dict[str, str] = {}
        self._manager = pluggy.PluginManager("sigplug")
        self._manager.add_hookspecs(hookspecs)
        self._origins: dict[str, Distribution | Path | None] = {}
        self._offers: dict[Kind, dict[str, dict[str, Any]]] = {}
        self._load_installed()
        for file in self.files:
            self._load_file(file)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.disabled, self.files, self.preferred)

    def _load_installed(self) -> None:
        for entry in sorted(entry_points(group="sigplug"), key=lambda entry: (entry.name, entry.value)):
            name = f"{entry.name}@{entry.module}" if entry.name in self._origins else entry.name
            self._origins[name] = entry.dist
            if name not in self.disabled:
                try:
                    self._register(entry.load(), name)
                except (Exception, SystemExit) as error:
                    self.broken[name] = _describe(error)

    def _load_file(self, file: Path) -> None:
        if file.suffix != ".py" or not file.is_file():
            raise InputError(f"The plugin {file} is not a Python file that exists. Give the path of a .py file.")
        name = f"{file.stem}@file" if file.stem in self._origins else file.stem
        self._origins[name] = file
        try:
            module = _import_file(file)
            self._register(module, name)
        except (Exception, SystemExit) as error:
            raise InputError(f"The plugin {file} cannot be loaded: {_describe(error, file)}") from error
        if not self._manager.get_hookcallers(module):
            raise InputError(
                f"The plugin {file} offers nothing. Define one of {', '.join(HOOKS.values())} in it, "
                "decorated with @sigplug.hookimpl."
            )

    def _register(self, plugin: object, name: str) -> None:
        try:
            self._manager.register(plugin, name)
            self._manager.check_pending()
        except Exception:
            if self._manager.has_plugin(name):
                self._manager.unregister(name=name)
            raise

    def names(self) -> list[str]:
        """Every plugin that was found, the disabled and the broken included."""
        return list(self._origins)

    def version(self, plugin: str) -> str:
        """A plugin's distribution and version, or the digest of its file."""
        import hashlib

        origin = self._origins[plugin]
        if isinstance(origin, Path):
            return f"{origin.name} sha256:{hashlib.sha256(origin.read_bytes()).hexdigest()[:16]}"
        return f"{origin.name} {origin.version}" if origin else "unknown"

    def offers(self, kind: Kind) -> dict[str, dict[str, Any]]:
        """Everything of one kind, by its name and then by the plugin that offers it."""
        if kind not in self._offers:
            found: dict[str, dict[str, Any]] = {}
            # Each plugin is called by itself, so that one's failure does not hide what the others offer.
            for hook in getattr(self._manager.hook, HOOKS[kind]).get_hookimpls():
                try:
                    items = {item.name: item for item in hook.function() or ()}
                except (Exception, SystemExit) as error:
                    self.broken[hook.plugin_name] = f"{HOOKS[kind]}: {_describe(error)}"
                    continue
                for name, item in items.items():
                    found.setdefault(name, {})[hook.plugin_name] = item
            self._offers[kind] = found
        return self._offers[kind]

    def find(self, kind: Kind, name: str) -> tuple[str, Any]:
        """The plugin that offers `name`, and the thing itself."""
        offers = self.offers(kind)
        plugin, _, bare = name.rpartition(".")
        if name not in offers and plugin in offers.get(bare, ()):
            return plugin, offers[bare][plugin]
        if name not in offers:
            raise InputError(f"There is no {kind} '{name}'. {suggest(name, offers)}{self.absences()}")
        rivals = offers[name]
        chosen = [plugin for plugin in self.preferred if plugin in rivals][:1] or list(rivals)
        if len(chosen) > 1:
            raise InputError(
                f"The {kind} '{name}' is offered by the plugins {' and '.join(map(repr, chosen))}. Choose one: "
                f"write '{chosen[-1]}.{name}', put 'plugins: {{prefer: [{chosen[-1]}]}}' in the deck, "
                f"or give --disable-plugin {chosen[0]}."
            )
        return chosen[0], rivals[chosen[0]]

    def absences(self) -> str:
        """Sentences on the broken and disabled plugins, to follow the news that a name is unknown."""
        broken = [f" The plugin '{name}' is broken ({cause})." for name, cause in self.broken.items()]
        return "".join([*broken, *(f" The plugin '{name}' is disabled." for name in self.disabled)])

    def stage(self, name: str) -> type[Stage]:
        """The stage class of that name."""
        return self.find("stage", name)[1]

    def bubble_model(self, name: str, options: Mapping[str, Any] | None = None) -> BubbleModel:
        """The bubble model of that name, made with its own `options`."""
        from sigplug.validation import build

        return build(self.find("bubble model", name)[1], options or {}, f"Bubble model '{name}'")

    def format(self, name: str) -> TraceFormat:
        """The file format of that name."""
        return self.find("format", name)[1]

    def formats(self) -> list[TraceFormat]:
        """Every file format."""
        return [self.format(name) for name in self.offers("format")]


def _import_file(file: Path) -> ModuleType:
    import hashlib

    # The name is the same in every process, so that the file's classes can be sent to workers.
    source = file.read_bytes()
    name = f"sigplug_file_{hashlib.sha256(os.fsencode(file) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, file)
        assert spec is not None
        module = sys.modules[name] = module_from_spec(spec)
        try:
            # Cached bytecode would miss an edit made within the same second.
            exec(compile(source, file, "exec", dont_inherit=True), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _describe(error: BaseException, file: Path | None = None) -> str:
    import traceback

    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
    return f"{type(error).__name__}: {error}{f' (line {lines[-1]})' if lines else ''}"
