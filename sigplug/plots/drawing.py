"""Draws a chart with Matplotlib."""

import io
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sigplug.plots.chart import Axis, Band, Chart, Curve, Image, Panel, Scale, Wiggles
from sigplug.plots.layout import arrange
from sigplug.plots.style import INKS, SCALES, Pen

_PIXELS_PER_INCH = 100
_LETTERS_PER_INCH = 15
_BESIDE = {"fraction": 0.03, "pad": 0.015}  # a colour bar, of the panels' width
_MARKERS = {"none": "", "dot": "o", "ring": "o", "cross": "x", "triangle": "v"}
_QUICK = {"compress_level": 3}
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INKS["data"],
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.edgecolor": INKS["faint"],
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 12),
    "grid.color": INKS["grid"],
    "xtick.color": INKS["faint"],
    "ytick.color": INKS["faint"],
    "xtick.labelcolor": INKS["data"],
    "ytick.labelcolor": INKS["data"],
}


def figure_of(chart: Chart, pens: Mapping[str, Pen]) -> Figure:
    """The chart, under its title and caption if it has them."""
    with matplotlib.rc_context(_STYLE):
        figure = _headed(chart, pens) if chart.title or chart.caption else _bare(chart, pens)
    # IPython knows how to show a Figure only once pyplot has loaded its inline backend.
    figure._repr_png_ = lambda: png_of(figure, _PIXELS_PER_INCH)  # type: ignore[attr-defined]
    return figure


def draw_on(axes: Sequence[Axes], chart: Chart, pens: Mapping[str, Pen]) -> Figure:
    """The chart's first panels on the caller's `axes`, with no heading."""
    shades = _shades(chart)
    for each, panel in zip(axes, chart.panels, strict=False):
        if legend := dict(_draw(each, panel, pens, shades, chart.scale)):
            each.legend(legend.values(), legend)
    figure = axes[0].get_figure(root=True)
    assert figure is not None
    if chart.scale:
        _colour_bar(figure, shades, chart.scale, ax=list(axes), aspect=22, **_BESIDE)
    return figure


def png_of(figure: Figure, dots_per_inch: int) -> bytes:
    """The figure as a PNG file."""
    picture = io.BytesIO()
    with matplotlib.rc_context(_STYLE):  # ticks are made as the figure is rendered
        figure.savefig(picture, format="png", dpi=dots_per_inch, metadata={"Software": None}, pil_kwargs=_QUICK)
    return picture.getvalue()


def _bare(chart: Chart, pens: Mapping[str, Pen]) -> Figure:
    figure = Figure(figsize=(chart.width / _PIXELS_PER_INCH, chart.rows * chart.height / _PIXELS_PER_INCH))
    if legend := _panels(figure, chart, pens):
        figure.axes[0].legend(legend.values(), legend, loc="lower right" if chart.scale else "best")
    if chart.scale:
        _colour_bar(figure, _shades(chart), chart.scale, ax=figure.axes, aspect=22 * chart.rows, **_BESIDE)
    figure.set_layout_engine("constrained")
    return figure


def _headed(chart: Chart, pens: Mapping[str, Pen]) -> Figure:
    width = chart.width / _PIXELS_PER_INCH
    caption = textwrap.wrap(chart.caption, round(_LETTERS_PER_INCH * width))
    head = 0.42 + 0.16 * len(caption)
    height = chart.rows * chart.height / _PIXELS_PER_INCH + head + 0.4
    figure = Figure(figsize=(width, height))
    figure.set_layout_engine("none")
    figure.text(0.012, 1 - 0.12 / height, chart.title, size=12, weight="bold", va="top")
    figure.text(0.012, 1 - 0.38 / height, "\n".join(caption), size=8.5, color="#52606d", va="top")
    legend = _panels(figure, chart, pens)
    foot = 0.3 if legend else 0
    if legend:
        figure.legend(legend.values(), legend, loc="lower center", ncols=min(len(legend), 8), frameon=False)
    panels, bar = list(figure.axes), None
    if chart.scale:
        bar = figure.add_axes((0.95, 0.1, 0.02, 0.8))
        _colour_bar(figure, _shades(chart), chart.scale, cax=bar)
    arrange(panels, chart.columns, bar, foot, height - head - 0.05)
    return figure


def _panels(figure: Figure, chart: Chart, pens: Mapping[str, Pen]) -> dict[str, Any]:
    """Draws the panels, and gives the legend's entries."""
    shades = _shades(chart)
    legend: dict[str, Any] = {}
    for index, panel in enumerate(chart.panels):
        axes = figure.add_subplot(chart.rows, chart.columns, index + 1)
        for label, handle in _draw(axes, panel, pens, shades, chart.scale):
            legend.setdefault(label, handle)
        if index % chart.columns and panel.y == chart.panels[index - 1].y:
            axes.set_ylabel("")
        if any(below.x == panel.x for below in chart.panels[index + chart.columns :: chart.columns]):
            axes.set_xlabel("")
    return legend


def _colour_bar(figure: Figure, shades: ScalarMappable, scale: Scale, **place: Any) -> None:
    label = scale.label + (f", with a gain of t^{scale.gain:g}" if scale.gain else "")
    bar = figure.colorbar(shades, label=label, **place)
    if scale.ticks:
        bar.set_ticks(range(len(scale.ticks)), labels=scale.ticks)
    bar.ax.yaxis.set_inverted(scale.colours == "depth")


def _shades(chart: Chart) -> ScalarMappable:
    if not chart.scale:
        return ScalarMappable()
    ramp = LinearSegmentedColormap.from_list("", SCALES[chart.scale.colours], len(chart.scale.ticks) or 256)
    return ScalarMappable(Normalize(chart.scale.low, chart.scale.high), ramp.with_extremes(bad=INKS["blank"]))


def _draw(
    axes: Axes, panel: Panel, pens: Mapping[str, Pen], shades: ScalarMappable, scale: Scale | None
) -> list[tuple[str, Any]]:
    """Draws the panel, and gives its legend's entries."""
    entries = []
    for mark in panel.marks:
        if isinstance(mark, Curve):
            entries.append((mark.label, _curve(axes, mark, pens.get(mark.branch or "", Pen(INKS[mark.ink])), shades)))
        elif isinstance(mark, Band):
            low, high = mark.y - mark.error, mark.y + mark.error
            axes.fill_between(mark.x, low, high, color=pens[mark.branch].colour, alpha=0.22, linewidth=0)
        elif isinstance(mark, Wiggles):
            pen = pens.get(mark.branch or "", Pen(INKS["data"]))
            entries.append((mark.label or mark.branch or "", _wiggles(axes, mark, pen)))
        else:
            _image(axes, mark, shades, scale.gain if scale else None)
    axes.grid(not any(isinstance(mark, Image) for mark in panel.marks))
    for position in panel.dividers:
        axes.axvline(position, color="white", linewidth=1.2)
    axes.set_title(panel.title)
    _axis(axes, "x", panel.x)
    _axis(axes, "y", panel.y)
    if panel.equal:
        corners = np.column_stack([axes.get_xlim(), axes.get_ylim()])
        axes.update_datalim(corners)
        axes.autoscale(tight=True)
        axes.set_aspect("equal", "datalim")
    return [entry for entry in entries if entry[0]]


def _dashes(pen: Pen) -> Any:
    return (0, pen.dashes) if pen.dashes else "-"


def _wiggles(axes: Axes, wiggles: Wiggles, pen: Pen) -> Any:
    reach = wiggles.reach or np.inf
    swings = np.clip(wiggles.values.T / wiggles.spacing, -reach, reach) + np.arange(len(wiggles.values))
    lines = axes.plot(swings, wiggles.y, color=pen.colour, linewidth=0.8 * pen.weight, linestyle=_dashes(pen))
    if wiggles.filled:
        for place, swing in enumerate(swings.T):
            axes.fill_betweenx(wiggles.y, place, np.maximum(swing, place), color=pen.colour, alpha=0.3, linewidth=0)
    return lines[0]


def _curve(axes: Axes, curve: Curve, pen: Pen, shades: ScalarMappable) -> Any:
    for x, y, note in zip(curve.x, curve.y, curve.notes, strict=False):
        axes.annotate(note, (x, y), (0, 10), textcoords="offset points", ha="center", size=7.5)
    if curve.sizes is not None and curve.shades is not None:
        ramp: dict[str, Any] = {"cmap": shades.get_cmap(), "norm": shades.norm}
        return axes.scatter(curve.x, curve.y, curve.sizes**2, curve.shades, edgecolors="black", linewidths=0.5, **ramp)
    if curve.line == curve.marker == "none":
        return None
    style: dict[str, Any] = {"color": pen.colour, "marker": _MARKERS[curve.marker]}
    own = _dashes(pen) if curve.marker == "none" else "-"
    style["linestyle"] = {"own": own, "solid": "-", "dashed": "--", "none": ""}[curve.line]
    if curve.marker == "ring":
        style["markerfacecolor"] = "white"
    size = (3 if curve.marker == "dot" else 4.5) * pen.weight**0.5 if curve.sizes is None else curve.sizes.min()
    width = (1.0 if len(curve.x) < 1000 else 0.5) * pen.weight
    (handle,) = axes.plot(curve.x, curve.y, linewidth=width, markersize=size, label=curve.label or None, **style)
    if curve.sizes is not None:
        axes.scatter(curve.x, curve.y, curve.sizes**2, color=pen.colour)
    return handle


def _image(axes: Axes, image: Image, shades: ScalarMappable, gain: float | None) -> None:
    values = image.factor * image.values * ((np.maximum(image.y, 0) / 1e3) ** gain if gain else 1)
    (x, even), (y, _) = _edges(image.x), _edges(image.y)
    style: dict[str, Any] = {"cmap": shades.get_cmap(), "norm": shades.norm}
    if even and image.smooth and image.readings is None:
        extent = (x[0], x[-1], y[0], y[-1])
        axes.imshow(values.T, origin="lower", extent=extent, aspect="auto", interpolation="bilinear", **style)
    else:
        axes.pcolormesh(x, y, values.T, **style)


def _edges(centres: Any) -> tuple[Any, bool]:
    """The edges of the cells about `centres`, and whether they are evenly spaced."""
    steps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    edges = np.r_[centres[0] - steps[0] / 2, (centres[1:] + centres[:-1]) / 2, centres[-1] + steps[-1] / 2]
    return edges, bool(np.allclose(steps, steps[0], rtol=1e-2))


def _axis(axes: Axes, name: str, axis: Axis) -> None:
    ruler = getattr(axes, f"{name}axis")
    ruler.set_label_text(axis.label)
    if axis.log:
        axes.set(**{f"{name}scale": "log"})
        ruler.set_major_formatter("{x:g}")
    if axis.ticks:
        step = -(-len(axis.ticks) // 36)
        ruler.set_ticks(range(0, len(axis.ticks), step), axis.ticks[::step], size=8)
    elif axis.marked:
        ruler.set_ticks(axis.marked)
    elif axis.whole:
        ruler.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    if axis.limits and axis.limits[0] < axis.limits[1]:
        axes.set(**{f"{name}lim": axis.limits})
    ruler.set_inverted(axis.down)
