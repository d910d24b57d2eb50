"""Notionals from the direct wave: the forward model, the inverter, and the stages built on them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sigplug import hookimpl

if TYPE_CHECKING:
    from sigplug import Stage


@hookimpl
def sigplug_stages() -> list[type[Stage]]:
    from sigplug_plugins.inversion.invert_notionals import InvertNotionals
    from sigplug_plugins.inversion.joint_notionals import JointNotionals
    from sigplug_plugins.inversion.predict_direct import PredictDirect
    from sigplug_plugins.inversion.subtract_direct import SubtractDirect

    return [InvertNotionals, JointNotionals, PredictDirect, SubtractDirect]
