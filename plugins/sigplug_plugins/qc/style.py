"""The colours of the PNG figures and of the page."""

from collections.abc import Sequence

from sigplug.plots import COLOURS

INKS = {"data": "#1c2530", "faint": "#9aa5b1", "alert": "#8a1c7c", "grid": "#e6eaee", "blank": "#c5ccd3"}
SCALES = {
    "seismic": ("#ffffff", "#000000"),
    "level": ("#00224e", "#2a3f6d", "#575d6d", "#7d7c78", "#a59c74", "#d2c060", "#fee838"),  # cividis
    "change": ("#7f3b08", "#e08214", "#fee0b6", "#fbfbfb", "#d8daeb", "#8073ac", "#2d004b"),  # ColorBrewer PuOr
}


def branch_colours(branches: Sequence[str]) -> dict[str, str]:
    """Each branch's colour, by its place in the deck."""
    return {branch: COLOURS[place % len(COLOURS)] for place, branch in enumerate(branches)}
