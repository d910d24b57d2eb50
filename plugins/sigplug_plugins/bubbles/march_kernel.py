"""Marches every bubble of an array through time, each in the delayed field of the others and of the ghosts."""

from typing import Any

import numpy as np

from sigplug.model import Floats, Ints
from sigplug_plugins.bubbles.batch import LANES, add_lanes, inlined, kernel
from sigplug_plugins.bubbles.gun_kernel import advance


@inlined
def _incident_potential(recent: Floats, taps: Any, weights: Floats, gun: int) -> float:
    total = 0.0
    for path in range(taps.shape[1]):
        tap = taps[gun, path]
        total += weights[gun, path, 0] * recent[tap] + weights[gun, path, 1] * recent[tap + np.uint64(1)]
    return total


@inlined
def _incident_potentials(recent: Floats, taps: Any, weights: Floats, totals: Floats) -> None:
    """The same for every gun of `LANES` copies of the array, whose histories are interleaved."""
    totals[:] = 0.0
    for path in range(taps.shape[1]):
        for gun in range(len(taps)):
            tap = np.int64(taps[gun, path]) * LANES
            add_lanes(totals, gun * LANES, weights[gun, path, 0], recent, tap)
            add_lanes(totals, gun * LANES, weights[gun, path, 1], recent, tap + LANES)


@inlined
def _step_block(block: Any, base: int, now: int, plan: Any, incident: Floats, flux: Floats, physics: Any) -> None:
    """One step of the bubbles from `base` on. Each has its own clock, so some split the step more finely."""
    size, first, waits = plan
    live, most = min(LANES, len(waits) - base), 0
    for lane in range(live):
        own = now - waits[base + lane]
        if 0 <= own < len(first) - 1:
            most = max(most, first[own + 1] - first[own])
    for part in range(most):
        for lane in range(live):
            own = now - waits[base + lane]
            parts = first[own + 1] - first[own] if 0 <= own < len(first) - 1 else 0
            block.incident_before[lane], block.step[lane] = block.incident_after[lane], 0.0
            if part < parts:
                before, after = incident[own, base + lane], incident[own + 1, base + lane]
                if own == 0 and part == 0:  # a bubble is born at rest, whatever has already reached it
                    block.momentum[lane] = block.incident_before[lane] = before
                block.step[lane] = size / parts
                block.incident_after[lane] = before + (after - before) * (part + 1) / parts
        advance(block, physics[0], physics[1])
        for lane in range(live):
            own = now - waits[base + lane]
            if block.step[lane] > 0:
                flux[first[own] + part + 1, base + lane] = block.flux[lane]


@kernel
def march(blocks: Any, plan: tuple[float, Ints, Ints], paths: Any, incident: Floats, physics: Any) -> Floats:
    """R^2 U in m3/s, (times, bubbles). It advances `blocks` in place.

    `plan` is the step, `Steps.first`, and the steps that each bubble waits before firing. `incident` is the potential
    at each bubble, (its own steps, bubbles): it is filled in if there are `paths`, and otherwise used as it stands.
    If there are more bubbles than `paths` has guns, each block is one gun in `LANES` separate copies of the array.
    """
    _, first, waits = plan
    taps, weights, memory = paths
    bubbles, steps = len(waits), len(first) - 1
    flux = np.zeros((first[-1] + 1, bubbles))
    span = memory + steps + waits.max() + 1
    copies = LANES if 0 < len(taps) < bubbles else 1
    history, arriving = np.zeros(len(taps) * span * copies), np.zeros(len(taps) * copies)
    blocks[-1].vented[(bubbles - 1) % LANES + 1 :] = 0.0  # spare lanes never move, and must not hold a port open
    for now in range(steps + waits.max()):
        if copies == 1:
            for gun in range(len(taps)):
                arriving[gun] = _incident_potential(history[now:], taps, weights, gun)
        else:
            _incident_potentials(history[now * LANES :], taps, weights, arriving)
        for bubble in range(len(arriving)):
            if 0 <= now + 1 - waits[bubble] <= steps:
                incident[now + 1 - waits[bubble], bubble] = arriving[bubble]
        for index in range(len(blocks)):
            _step_block(blocks[index], index * LANES, now, plan, incident, flux, physics)
        for gun in range(len(taps)):
            for copy in range(copies):
                bubble, slot = gun * copies + copy, gun * span + memory + now + 1
                history[slot * copies + copy] = blocks[bubble // LANES].flux[bubble % LANES]
    return flux
