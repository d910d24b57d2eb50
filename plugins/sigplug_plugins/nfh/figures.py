"""The figures of merit that come with a set of notionals."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sigplug.model import Notionals, Shot


def with_estimate(shot: Shot, notionals: Notionals) -> Shot:
    """`shot` with the notionals, and with the depth and water that they were estimated with as its figures."""
    water = notionals.water
    figures = {"surface_coefficient": water.surface_coefficient}
    if water.depth is not None and water.bottom_coefficient:
        figures |= {"water_depth": water.depth, "bottom_coefficient": water.bottom_coefficient}
    if "array" in shot.products:
        figures["array_depth_shift"] = (notionals.position - shot.array.clustered().position)[:, 2].mean()
    return shot.with_products(notionals=notionals).with_figures(**figures)
