"""Deghosting and redatuming of variable-depth streamers, and their depths from the data."""

from collections.abc import Iterable

from sigplug import Stage, hookimpl


@hookimpl
def sigplug_stages() -> Iterable[type[Stage]]:
    from sigplug_plugins.deghost.deghost_stages import Deghost, Redatum
    from sigplug_plugins.deghost.depths_stage import EstimateDepths

    return Deghost, Redatum, EstimateDepths
