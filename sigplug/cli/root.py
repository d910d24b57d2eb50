"""Finds the command: the host's own, a plugin's, or a stage or deck to run as a filter."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

import sigplug
from sigplug.cli import deck_commands, help_commands
from sigplug.cli.options import plugin_options, with_plugins
from sigplug.deck.shipped import shipped_decks
from sigplug.errors import InputError, suggest

if TYPE_CHECKING:
    from sigplug.registry import Plugins


def _plugins(context: click.Context) -> Plugins:
    if context.obj is None:
        context.obj = with_plugins(None, context.params.get("files") or (), context.params.get("disabled") or ())
    return context.obj


def _filter(name: str) -> click.Command:
    @click.command(name, context_settings={"ignore_unknown_options": True}, add_help_option=False)
    @click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
    @click.pass_context
    def run_filter(context: click.Context, arguments: tuple[str, ...]) -> None:
        from sigplug.filter import main

        if {"--help", "-h"} & set(arguments) and name in context.obj.offers("stage"):
            context.invoke(help_commands.stages, name=name)
        else:
            context.exit(main(name, list(arguments), context.obj))

    return run_filter


class _Root(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys([*self.commands, *sorted(_plugins(ctx).offers("command"))]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        plugins = _plugins(ctx)
        if cmd_name in self.commands:
            return self.commands[cmd_name]
        if cmd_name in plugins.offers("command"):
            return next(iter(plugins.offers("command")[cmd_name].values()))
        return None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, plugins = args[0], _plugins(ctx)
        bare = name.rpartition(".")[2]
        if name in self.commands or ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        if bare in plugins.offers("command"):
            return name, plugins.find("command", name)[1], args[1:]
        if name.endswith((".yaml", ".yml")) or bare in plugins.offers("stage") or name in shipped_decks():
            return name, _filter(name), args[1:]
        hint = suggest(name, [*self.list_commands(ctx), *plugins.offers("stage")])
        raise InputError(f"There is no command or stage '{name}'. {hint}{plugins.absences()}")


@click.group(
    cls=_Root,
    commands=[*deck_commands.COMMANDS, *help_commands.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Any stage or deck is also a Madagascar or Seismic Unix filter: sigplug STAGE key=value < in > out",
)
@plugin_options
@click.version_option(sigplug.__version__, message="%(prog)s %(version)s")
def root(files: tuple[str, ...], disabled: tuple[str, ...]) -> None:
    """Air-gun source signatures, designature and deghosting. To see it work, run `sigplug demo`."""
