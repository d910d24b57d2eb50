"""Which PNG figures a run leaves, and under what names."""

import gc
import multiprocessing
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from sigplug.plots import png
from sigplug.plots.chart import Chart
from sigplug.plots.style import Pen
from sigplug.processes import serve_parent
from sigplug_plugins.qc.report.charts.line import line_charts, pens_of
from sigplug_plugins.qc.report.packing import unpack
from sigplug_plugins.qc.report.run import Run

Publish = Callable[[Path], AbstractContextManager[Path]]
_FIGURES_A_PROCESS = 8  # fewer are drawn sooner than a process starts


def _picture(chart: Chart, pens: Mapping[str, Pen]) -> bytes:
    """A figure is many small objects, which set off the garbage collector. It is kept from searching all the rest."""
    gc.freeze()
    try:
        return png(chart, pens)
    finally:
        gc.collect()
        gc.unfreeze()


def _drawn(charts: Mapping[str, Chart], draw: Callable[[Chart], bytes], helpers: int) -> Iterator[tuple[str, bytes]]:
    """Each chart's name and picture, in order. This process draws from the first, and the helpers from the last."""
    if helpers < 1:
        yield from zip(charts, map(draw, charts.values()), strict=True)
        return
    with ExitStack() as stack:
        pool = ProcessPoolExecutor(helpers, multiprocessing.get_context("spawn"), serve_parent)
        stack.callback(pool.shutdown, cancel_futures=True)
        begun = {name: pool.submit(draw, charts[name]) for name in reversed(list(charts))}
        for name, chart in charts.items():
            yield name, draw(chart) if begun[name].cancel() else begun[name].result()


def save_figures(
    run: Run, shots: Sequence[int], folder: Path, publish: Publish, kinds: Sequence[str] | None = None, jobs: int = 1
) -> list[str]:
    """Draws the line's charts, if it has more than one shot, and the charts of `shots`, in `jobs` processes.

    With `kinds`, it draws only those kinds, and gives any of them that the run lacks.
    """
    charts = {f"line-{chart.name}": chart for line in run.line.by_source for chart in line_charts(run, line)}
    for shot in shots:
        for chart in unpack(packed) if (packed := run.detail(shot)) else []:
            charts[f"shot-{shot}-{chart.name}"] = replace(chart, title=f"{chart.title}, {run.shot_name(shot)}")
    kind_of = {name: re.sub(r"^(line(-source-\d+)?|shot--?\d+)-", "", name) for name in charts}
    charts = {name: chart for name, chart in charts.items() if kinds is None or kind_of[name] in kinds}
    jobs = min(jobs, len(charts) // _FIGURES_A_PROCESS)
    for name, picture in _drawn(charts, partial(_picture, pens=pens_of(run)), jobs - 1):
        with publish(folder / f"{name}.png") as path:
            path.write_bytes(picture)
    return [kind for kind in kinds or () if kind not in kind_of.values()]
