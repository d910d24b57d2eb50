"""Places a grid of panels by the size of their lettering. Lengths are in inches.

Matplotlib's own layout works every tick out many times over, and so takes longer than the drawing does.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from sigplug.model import Floats

_POINT = 1 / 72
_TICK = 7 * _POINT  # with the gap to its label
_LINE = 12 * _POINT
_TITLE_LINE = 15 * _POINT
_GAP = 5 * _POINT
_BAR = 0.16


@lru_cache(maxsize=1024)
def _width(text: str, size: float) -> float:
    return TextToPath().get_text_width_height_descent(text, FontProperties(size=size), False)[0] * _POINT


def _tick_widths(axes: Axes, name: str) -> list[tuple[float, float]]:
    """For each label in view: how far along the axis it is, from 0 to 1, and its width."""
    ruler = getattr(axes, f"{name}axis")
    values, size = ruler.get_majorticklocs(), ruler.get_major_ticks(1)[0].label1.get_fontsize()
    first, last, *scaled = ruler.get_transform().transform(np.r_[ruler.get_view_interval(), values])
    places, texts = (np.array(scaled) - first) / (last - first), ruler.get_major_formatter().format_ticks(values)
    return [(place, _width(text, size)) for place, text in zip(places, texts, strict=True) if abs(place - 0.5) < 0.501]


def _beside(axes: Axes) -> float:
    """From the y axis to its label."""
    return _TICK + max((width for _, width in _tick_widths(axes, "y")), default=0.0) + _GAP


def _margins(axes: Axes, width: float) -> tuple[float, float, float, float]:
    """Left, right, below and above a panel of that `width`."""
    overhang = max((size / 2 - (1 - place) * width for place, size in _tick_widths(axes, "x")), default=0.0)
    left = _beside(axes) + _LINE * len(axes.get_ylabel().splitlines())
    below = _TICK + _LINE * (1 + len(axes.get_xlabel().splitlines()))
    return left + _GAP, max(overhang, 0) + _GAP, below + _GAP, _TITLE_LINE * len(axes.get_title().splitlines()) + _GAP


def _cells(first: float, last: float, before: Floats, after: Floats) -> tuple[Floats, float]:
    """Where equal cells start between those margins, and their size."""
    size = max((last - first - before.sum() - after.sum()) / len(before), _BAR)
    return first + np.cumsum(before + size + after) - size - after, size


def arrange(panels: Sequence[Axes], columns: int, bar: Axes | None, bottom: float, top: float) -> None:
    """Fills the figure between those heights with the `panels`, row by row, and with a colour `bar` on their right."""
    figure, rows = panels[0].get_figure(root=True), -(-len(panels) // columns)
    assert figure is not None
    whole = np.tile(figure.get_size_inches(), 2)
    right = whole[0] - _GAP - (0 if bar is None else _GAP + _BAR + _beside(bar) + _LINE)
    margins, width = np.zeros((rows * columns, 4)), right / columns
    for _ in range(2):  # since a panel's size decides its ticks
        margins[: len(panels)] = [_margins(axes, width) for axes in panels]
        grid = margins.reshape(rows, columns, 4)
        lefts, width = _cells(_GAP, right, *grid.max(axis=0).T[:2])
        bottoms, height = _cells(bottom, top, *grid.max(axis=1)[::-1].T[2:])
        for index, axes in enumerate(panels):
            axes.set_position(tuple([lefts[index % columns], bottoms[-1 - index // columns], width, height] / whole))
    for axes in panels:
        axes.apply_aspect()
        axes.xaxis.set_label_coords(0.5, -(_TICK + _LINE) / height)
        axes.yaxis.set_label_coords(-_beside(axes) / width, 0.5)
    if bar is not None:
        bar.set_position(tuple([right + _GAP, bottoms[0], _BAR, bottoms[-1] + height - bottoms[0]] / whole))
