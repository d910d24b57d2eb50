"""The `report` and `compare` stages."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from pydantic import Field

from sigplug import Join
from sigplug.units import OutputPath

if TYPE_CHECKING:
    from sigplug import Context, Shot
    from sigplug_plugins.qc.report.run import Run

_CONCERNS_SAID = 5


class Report(Join):
    """Ends the branches, and writes the QC report: one HTML file that opens with no network or server.

    It shows whatever the branches have made, and gives its summary on the terminal too.
    Each shot's pictures are kept in the run's folder, so that `sigplug report` can rebuild the page, from an
    interrupted run too, and add any shot to it.
    """

    name = "report"

    path: OutputPath | None = Field(None, description="The HTML file. By default, report.html in the output folder.")
    detailed_shots: int = Field(
        16,
        ge=0,
        description="How many shots the report shows in detail, within 20 MB: the worst, and an even sample. "
        "With 0, no shot's pictures are made or kept.",
    )

    def prepare(self, context: Context) -> dict[int, int]:
        return {entry.number: entry.source_id for entry in context.line if entry.source_id}

    def join(self, shots: Mapping[str, Shot], context: Context) -> None:
        from sigplug_plugins.qc.report.record import records_of

        source = (context.prepared or {}).get(next(iter(shots.values())).number, 0)
        for name, values in records_of(shots, source, detailed=self.detailed_shots > 0).items():
            context.record(name, values)

    def finish(self, context: Context) -> None:
        from sigplug_plugins.qc.report.run import Run

        run = Run.from_context(context)
        # A deck may name both stages; `compare` then does the work, unless `report` is to write a second file.
        compare = None if isinstance(self, Compare) else run.settings_of(Compare.name)
        if compare is None:
            _say_results(run, context)
        if compare is None or self.path or compare.get("path"):
            self._write_files(run, context)

    def _write_files(self, run: Run, context: Context) -> None:
        from sigplug_plugins.qc.report.page import render

        target = self.path or context.out / "report.html"
        with context.publish(target) as path:
            path.write_text(render(run, self.detailed_shots), "utf-8")
        context.say(f"Report: {target}")


class Compare(Report):
    """Ends the branches and compares them: a table, PNG figures, and the HTML report.

    For each source, branches are compared in pairs: by the ringing that they leave on the same traces, by their error
    on direct-wave traces that were left out of the fit, and by their own error bands. It says which can be trusted, and
    what was not checked. The table goes to the terminal and to comparison.csv, each shot's values to
    comparison-shots.csv, and the figures to figures/, all in the output folder. It works with one branch or none, and
    shows whatever products there are.
    """

    name = "compare"

    figure_shots: tuple[int, ...] | None = Field(
        None, description="The shots to draw as PNG figures. By default each source's first; [] draws no figures."
    )
    figures: tuple[str, ...] | None = Field(
        None, description="The kinds of PNG figure to draw, as their names end, such as [gathers]. By default all."
    )

    def _write_files(self, run: Run, context: Context) -> None:
        from sigplug_plugins.qc.report import table
        from sigplug_plugins.qc.report.verdict import verdicts

        context.write_rows(context.out / "comparison.csv", table.branch_rows(run.line, verdicts(run, ())))
        context.write_rows(context.out / "comparison-shots.csv", table.shot_rows(run.line))
        super()._write_files(run, context)  # first, so that it can be read while the figures are drawn
        if self.figure_shots != ():
            self._write_figures(run, context)

    def _write_figures(self, run: Run, context: Context) -> None:
        from sigplug_plugins.qc.report.figures import save_figures
        from sigplug_plugins.qc.words import shot_ranges

        shots = self.figure_shots or run.first_shots
        if absent := [shot for shot in self.figure_shots or () if run.detail(shot) is None]:
            context.warn(
                f"There are no figures of {shot_ranges(absent)}: `figure-shots` must name shots that were "
                "processed, and `detailed-shots` must not be 0."
            )
        if lacking := save_figures(run, shots, context.out / "figures", context.publish, self.figures, context.threads):
            context.warn(f"This run has no figure called {', '.join(lacking)}. Leave `figures` out to see them all.")
        context.say(f"Figures: {context.out / 'figures'}")


def _say_results(run: Run, context: Context) -> None:
    """The table, the ranking and the chief concerns. The stages' own warnings have been shown already."""
    from sigplug_plugins.qc.report import table
    from sigplug_plugins.qc.report.attention import WARNING, concerns
    from sigplug_plugins.qc.report.verdict import verdicts

    found = [concern for concern in concerns(run) if concern.title != WARNING]
    for verdict in verdicts(run, found):
        chief, rest = table.cells(verdict)
        if verdict.line.figures:
            context.say(f"\n{table.aligned_text([*chief, *rest])}\n")
        if verdict.has_checks:
            source = f"Source {verdict.line.source}: " if verdict.line.source else ""
            context.say(source + " ".join([verdict.headline, *verdict.facts]))
            context.say(" ".join([*verdict.grounds, *verdict.ranking.sentences]))
            if verdict.unchecked:
                context.say(f"Not checked: {'; '.join(verdict.unchecked)}.")
    for concern in found[:_CONCERNS_SAID]:
        context.say(str(concern))
    if unsaid := found[_CONCERNS_SAID:]:
        context.say(f"The report lists {len(unsaid)} more.")
