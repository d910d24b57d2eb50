"""Deghosting and redatuming of variable-depth streamers, and their depths from the data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from sigplug import hookimpl

if TYPE_CHECKING:
    from sigplug import Stage


@hookimpl
def sigplug_stages() -> Iterable[type[Stage]]:
    from sigplug_plugins.deghost.deghost_stages import Deghost, Redatum
    from sigplug_plugins.deghost.depths_stage import EstimateDepths

    return Deghost, Redatum, EstimateDepths
