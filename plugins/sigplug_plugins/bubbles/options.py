"""What the commands' options share. `sigplug --help` imports this, so it loads only click."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)


class Quantity(click.ParamType):  # type: ignore[type-arg]
    """A number in `unit`, or text such as `139 bar` that converts to it."""

    def __init__(self, unit: str, least: float = -math.inf, most: float = math.inf) -> None:
        self.name, self._least, self._most = unit, least, most

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        from sigplug.units import Unit

        try:
            number = float(Unit(self.name).parse(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if not (math.isfinite(number) and self._least <= number <= self._most):
            self.fail(f"{number:g} {self.name} is not from {self._least:g} to {self._most:g}.", param, ctx)
        return number


def assignments(context: click.Context, option: click.Parameter, words: tuple[str, ...]) -> dict[str, str]:
    """A callback that turns NAME=VALUE words into a mapping."""
    for word in words:
        if "=" not in word[1:]:
            raise click.BadParameter(f"'{word}' should be NAME=VALUE.")
    return dict(word.split("=", 1) for word in words)


def protect(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """Stops before an output would replace an input."""
    read = [path for path in inputs if path and path.is_file()]
    for path in outputs:
        if path and path.exists() and any(path.samefile(source) for source in read):
            raise click.UsageError(f"{path} is an input, and would be overwritten. Choose another output.")


velocity_option = click.option(
    "--water-velocity", type=Quantity("m/s", 1300, 1700), default=1500.0, help="The speed of sound."
)
density_option = click.option(
    "--water-density", type=click.FloatRange(950, 1300), default=1025.0, metavar="KG/M3", help="1000 for a lake."
)
