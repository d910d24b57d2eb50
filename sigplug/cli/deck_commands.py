"""The commands that work on decks."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import sigplug
from sigplug.cli.options import each_option, plugin_options, set_option, with_plugins
from sigplug.deck.shipped import shipped_decks, summary
from sigplug.errors import InputError, suggest

_JOBS_HELP = "Use N processes. By default the shots get one, and the figures every core."
_MOST_LISTED = 50


@click.command()
@click.argument("deck")
@set_option
@each_option
@click.option("--shots", metavar="101-200,205", help="Process only these shots.")
@click.option("--jobs", "-j", type=click.IntRange(min=1), metavar="N", help=_JOBS_HELP)
@click.option("--scheduler", metavar="ADDRESS", help="Use the workers of a dask scheduler, or of a scheduler file.")
@click.option("--resume", is_flag=True, help="Continue the run in the output folder, or start if there is none.")
@click.option("--quiet", "-q", is_flag=True, help="Show only failures. The log is still written.")
@plugin_options
@click.pass_context
def run(
    context: click.Context,
    deck: str,
    variables: dict[str, str],
    files: tuple[str, ...],
    disabled: tuple[str, ...],
    **options: Any,
) -> None:
    """Run a deck, given by its path or by the name of a shipped one."""
    folder = sigplug.run(deck, variables, plugins=with_plugins(context.obj, files, disabled), **options)
    if isinstance(folder, sigplug.RunFolder):
        heading = f"Bad shots, all listed in {folder.path / 'manifest.json'}:"
        bad = [f"{shot.number} ({shot.status}): {shot.cause}" for shot in folder.bad_shots()]
    else:
        heading = f"{len(folder.bad_runs())} of {len(folder.runs)} runs failed or have bad shots:"
        bad = [f"{run.name}: {run.cause or f'{run.bad_shots} of its shots went wrong.'}" for run in folder.bad_runs()]
    if bad:
        click.echo("\n  ".join([heading, *(text.replace("\n", "\n    ") for text in bad[:_MOST_LISTED])]), err=True)
        context.exit(1)


@click.command()
@click.argument("deck")
@set_option
@each_option
@plugin_options
@click.pass_context
def check(
    context: click.Context,
    deck: str,
    variables: dict[str, str],
    each: str | None,
    files: tuple[str, ...],
    disabled: tuple[str, ...],
) -> None:
    """Report every problem of a deck, and compute nothing."""
    sigplug.check(deck, variables, each=each, plugins=with_plugins(context.obj, files, disabled))
    click.echo(f"{deck}: no problems.")


@click.command()
@click.argument("name", required=False)
@click.argument("path", required=False, type=click.Path(path_type=Path))
def new(name: str | None, path: Path | None) -> None:
    """Copy the shipped deck NAME to edit, or list the shipped decks.

    The copy is PATH, or NAME.yaml in the working directory.
    """
    from sigplug.atomic import atomic_path

    decks = shipped_decks()
    if name is None:
        for deck, file in decks.items():
            click.echo(f"{deck:<18}{summary(file)}")
        return
    source = decks.get(name.removesuffix(".yaml"))
    if source is None:
        raise InputError(f"There is no shipped deck '{name}'. {suggest(name, decks)}")
    target = path / source.name if path and path.is_dir() else path or Path(source.name)
    if target.exists():
        raise InputError(f"{target} exists already. Name another file: sigplug new {name} FILE")
    with atomic_path(target) as temporary:
        temporary.write_bytes(source.read_bytes())
    click.echo(f"Wrote {target}. Edit it, then: sigplug run {target}")


COMMANDS = (run, check, new)
