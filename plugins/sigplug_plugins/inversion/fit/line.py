"""The work before the pass over a line: its constants, and a check of the gun table."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from sigplug import Context, Shot, ShotEntry, ShotError
from sigplug.fitting import LinePrior, Values
from sigplug_plugins.inversion.fit.diagnostics import TRUSTED_MISFIT
from sigplug_plugins.inversion.fit.estimation import Plan
from sigplug_plugins.inversion.fit.faults import table_fault
from sigplug_plugins.inversion.fit.framing import amplitude_ratio
from sigplug_plugins.inversion.fit.passes import History
from sigplug_plugins.inversion.fit.priors import line_constants
from sigplug_plugins.inversion.forward.sources import BUBBLE

_ITERATIONS = 6  # in the last pass; each shot carries on from the one before


@dataclass(frozen=True)
class Line:
    """What a stage knows before its first shot."""

    prior: LinePrior = field(default_factory=LinePrior)
    faults: dict[int, str] = field(default_factory=dict)
    """By source: what seems wrong with its gun table."""
    fits: dict[int, tuple[Values, History]] = field(default_factory=dict)
    """By number, for the shots that it was learnt from: where their fits got to."""

    def faults_of(self, shot: Shot) -> list[str]:
        return [self.faults[shot.array.source]] if shot.array.source in self.faults else []

    def informed(self, plan: Plan, shot: Shot) -> Plan:
        """The plan with the line's values for its priors, and with any fit that the shot has had already."""
        problem = replace(
            plan.problem, prior=self.prior.for_shot(plan.problem.prior, line_constants(plan.problem, shot))
        )
        if plan.published and self.prior.places:  # its scale starts from the first arrival, as the line's guns make it
            scale = problem.prior["scale"]
            problem = problem.with_unknowns({"scale": scale.moved(scale.start * amplitude_ratio(problem))})
        start, history = self.fits.get(shot.number, (None, ()))
        return replace(plan, problem=problem, start=start, history=history)


def shots_to_fit(line: Sequence[ShotEntry], each_source: int) -> list[int]:
    """Shots spread evenly along the line, for each source."""
    chosen = set()
    for source in {entry.source_id for entry in line}:
        own = [entry.number for entry in line if entry.source_id == source]
        count = min(each_source, len(own))
        chosen |= {own[(2 * step + 1) * len(own) // (2 * count)] for step in range(count)}
    return [entry.number for entry in line if entry.number in chosen]


def calibrate(
    numbers: Iterable[int],
    context: Context,
    planned: Callable[[Shot], tuple[Shot, Plan]],
    assess: bool,
    learn: bool = True,
) -> Line:
    """Fits each of those shots in turn. One that cannot be fitted, fits badly or has a faulty gun teaches nothing.

    The traces that will `assess` a shot's own fit are left out, so that it can carry on from this one.
    """
    line, checked = Line(), set()
    for number in numbers:
        with suppress(ShotError):
            shot, plan = planned(context.upstream(number))
            plan = line.informed(
                replace(plan, last=replace(plan.last, iterations=min(plan.last.iterations, _ITERATIONS))), shot
            )
            if not learn and not plan.problem.resolves_guns:  # there is only the table to check, and it cannot be
                continue
            fit = plan.approached(plan.trial(assess and not plan.published)[0])
            if not plan.published and shot.array.source not in checked:
                checked.add(shot.array.source)
                if fault := table_fault(fit):
                    line.faults[shot.array.source] = fault
            if learn and (len(context.line) > 1 or plan.published):  # a lone shot has nothing to share
                fit = plan.refine(fit, plan.last)
                bubble = [name for name in plan.problem.prior if name.startswith(BUBBLE)]
                after, before = (each.only(bubble).covariance for each in (fit.problem.prior, plan.problem.prior))
                if np.array_equal(after, before) and (plan.published or fit.unexplained() < TRUSTED_MISFIT):
                    line = replace(line, prior=line.prior.updated(fit.solution, line_constants(plan.problem, shot)))
                    if not plan.published:
                        line.fits[shot.number] = fit.values, fit.history
    return line
