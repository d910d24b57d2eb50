"""Prepares gathers for signature estimation, and simulates surveys to try it on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from sigplug import hookimpl

if TYPE_CHECKING:
    import click

    from sigplug import Stage


@hookimpl
def sigplug_stages() -> Iterable[type[Stage]]:
    from sigplug_plugins.preparation.lowcut import Lowcut
    from sigplug_plugins.preparation.mute_clipped import MuteClipped
    from sigplug_plugins.preparation.pef import Pef
    from sigplug_plugins.preparation.rotate import Rotate
    from sigplug_plugins.preparation.simulate import Simulate

    return Lowcut, Rotate, MuteClipped, Pef, Simulate


@hookimpl
def sigplug_commands() -> Iterable[click.Command]:
    from sigplug_plugins.preparation.demo import demo

    return (demo,)
