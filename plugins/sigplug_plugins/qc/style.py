"""The colours of the PNG figures and of the page."""

from collections.abc import Sequence
from dataclasses import dataclass

from sigplug.plots import COLOURS

INKS = {"data": "#1c2530", "faint": "#9aa5b1", "alert": "#8a1c7c", "grid": "#e6eaee", "blank": "#c5ccd3"}
SCALES = {
    "seismic": ("#ffffff", "#000000"),
    "level": ("#00224e", "#2a3f6d", "#575d6d", "#7d7c78", "#a59c74", "#d2c060", "#fee838"),  # cividis
    "change": ("#7f3b08", "#e08214", "#fee0b6", "#fbfbfb", "#d8daeb", "#8073ac", "#2d004b"),  # ColorBrewer PuOr
}


@dataclass(frozen=True)
class Pen:
    colour: str
    weight: float = 1.0
    """What the widths of lines and dots are multiplied by."""


def branch_pens(branches: Sequence[str]) -> dict[str, Pen]:
    """Each branch's pen, by its place in the deck. Earlier ones are broader, so they show beneath any that agree."""
    last = len(branches) - 1
    return {
        branch: Pen(COLOURS[place % len(COLOURS)], 2.0 - 1.1 * place / last if last else 1.0)
        for place, branch in enumerate(branches)
    }
