"""Far-field signatures, and shaping them to a zero-phase wavelet."""

from collections.abc import Iterable

from sigplug import Stage, hookimpl


@hookimpl
def sigplug_stages() -> Iterable[type[Stage]]:
    from sigplug_plugins.designature.designature_stage import Designature
    from sigplug_plugins.designature.farfield_stage import Farfield

    return Farfield, Designature
