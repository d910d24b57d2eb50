from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from sigplug.plots import draw
from sigplug.plots.chart import Axis, Chart, Curve, Image, Panel, Scale


@pytest.mark.parametrize(("count", "columns"), [(1, 1), (5, 3), (12, 4)])
@pytest.mark.parametrize("scale", [None, Scale("Level (dB)", -12000, 500, "level")])
def test_no_panel_or_its_lettering_touches_another_or_leaves_the_figure(count, columns, scale):
    x = np.linspace(0, 10000, 9)

    def panel(index):
        y = x * (-100.0) ** (index % 4 - 2)
        mark = Curve(x, y) if scale is None else Image(x, np.sort(y), np.outer(x, np.ones(9)))
        return Panel(f"Panel {index}", Axis("Offset (m)"), Axis(f"Quantity {index}"), [mark])

    chart = Chart("name", "Title", "A caption.", list(map(panel, range(count))), columns=columns, scale=scale)
    figure = draw(chart)
    FigureCanvasAgg(figure).draw()
    boxes = [axes.get_tightbbox() for axes in figure.axes] + [text.get_window_extent() for text in figure.texts]
    assert len(figure.axes) == count + bool(scale)
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    for axes in figure.axes[:count]:
        ticks = [tick.get_window_extent().x0 for tick in axes.get_yticklabels()[1:-1]]
        assert axes.yaxis.label.get_window_extent().x1 < min(ticks, default=np.inf)
