"""The commands with which sigplug documents itself."""

import click


@click.command()
def stages(name: str) -> None:
    """List the stages."""


COMMANDS = (stages,)
