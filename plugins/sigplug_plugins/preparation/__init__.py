"""Prepares gathers for signature estimation, and simulates surveys to try it on."""

from collections.abc import Iterable

from sigplug import Stage, hookimpl


@hookimpl
def sigplug_stages() -> Iterable[type[Stage]]:
    from sigplug_plugins.preparation.lowcut import Lowcut
    from sigplug_plugins.preparation.mute_clipped import MuteClipped
    from sigplug_plugins.preparation.pef import Pef
    from sigplug_plugins.preparation.rotate import Rotate
    from sigplug_plugins.preparation.simulate import Simulate

    return Lowcut, Rotate, MuteClipped, Pef, Simulate
