"""Finds what is constant along a line from several shots of one source."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import median_low

import numpy as np

from sigplug.acoustics import resample
from sigplug.acoustics.near_field import NearFieldRecords
from sigplug.errors import ShotError
from sigplug.fitting import LinePrior, Solution
from sigplug.model import Floats, Notionals, Water
from sigplug_plugins.nfh.fit.analysis import Analysis, Search, analyse
from sigplug_plugins.nfh.fit.constants import LineConstants, Motion, fingerprint
from sigplug_plugins.nfh.fit.flow import holds_flow, net_impulses
from sigplug_plugins.nfh.fit.health import screen
from sigplug_plugins.nfh.fit.interference import without_interference
from sigplug_plugins.nfh.fit.motion import find_motion, stated_motion
from sigplug_plugins.nfh.fit.priors import line_constants
from sigplug_plugins.nfh.fit.solver import ROUGH_ITERATIONS

_INTERVAL, _START, _COUNT = 0.001, -0.05, 1100  # the time axis of the usual notionals, in s
_USUAL_FIT = 1.5  # times the median misfit; a worse fit may be in a false minimum, and is searched for again


def _usual(analyses: Sequence[Analysis], motion: Motion) -> Notionals | None:
    """Each cluster's notional from the shot in which its peak was the median, and so not a leak or a misfire."""
    seen: dict[int, list[tuple[Floats, Floats]]] = defaultdict(list)
    for analysis in analyses:
        geometry = replace(analysis.records.geometry, rise=motion.rise, drift=motion.drift)
        solver = analysis.solver(_INTERVAL, _START + _COUNT * _INTERVAL)
        solver.most_iterations = 2 * ROUGH_ITERATIONS
        notionals = solver.solve(analysis.water, 0.0, geometry)
        logged = geometry.array.logged
        late = np.zeros(len(geometry.sources)) if logged is None else np.nan_to_num(logged.timing_error)
        for row in np.flatnonzero(~geometry.unheard & (geometry.fired == 1)):
            on_time = resample(
                notionals.samples[row], notionals.interval, notionals.start - late[row], _INTERVAL, _START, _COUNT
            )
            seen[int(notionals.cluster[row])].append((on_time, notionals.position[row]))
    if not seen:
        return None
    typical = [sorted(each, key=lambda pair: pair[0].max())[len(each) // 2] for each in seen.values()]
    samples, position = (np.array(part) for part in zip(*typical, strict=True))
    return Notionals(samples, _INTERVAL, _START, np.array(list(seen)), position)


def calibrate(shots: Sequence[tuple[NearFieldRecords, Water]], search: Search) -> LineConstants | None:
    """Finds what is constant along a line, from some shots of one source, each starting from those before it.

    Parameters
    ----------
    shots : sequence of (NearFieldRecords, Water)
        Each shot's records, and the water that its search starts from.
    search : Search
        What to measure.

    Returns
    -------
    LineConstants or None
        None if no shot is usable.
    """
    usable, impulses = [], []
    for records, water in shots:
        with suppress(ShotError):
            screened, rough, _ = screen(without_interference(records)[0])
            impulses.append(net_impulses(replace(screened, samples=screened.samples / rough[:, None]), water))
            usable.append((records, water))
    if not usable:
        return None
    flow = holds_flow(impulses) if search.flow is None else search.flow
    motion = stated_motion(usable[0][0].geometry)
    line, analyses = LineConstants(flow, motion, None, np.zeros(0, int), np.zeros((0, 3)), None, None, len(usable)), []
    for records, water in usable:
        analyses.append(found := analyse(records, water, replace(search, ghost="refined", draws=0), line))
        if found.ghost.beliefs is not None:
            prior = (line.belief or LinePrior()).updated(found.ghost.beliefs, line_constants(found.records))
            line = replace(line, belief=prior, cluster=records.geometry.array.cluster, shift=found.ghost.shift)
    ripple = median_low(each.ghost.ripple for each in analyses)
    fits = {
        fingerprint(records): Solution(fit.prior, fit.values, None, fit.hessian)
        for (records, _), each in zip(usable, analyses, strict=True)
        if (fit := each.ghost.beliefs) and each.ghost.ripple <= _USUAL_FIT * ripple
    }
    analyses.sort(key=lambda each: each.ghost.ripple)
    motion = find_motion([(each.records, each.water) for each in analyses], search.rise, search.drift)
    usual = _usual([each for each in analyses if each.ghost.beliefs], motion)
    return replace(line, motion=motion, usual=usual, ripple=ripple, fits=fits)
