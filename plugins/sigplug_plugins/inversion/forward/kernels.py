"""Compiled sums over radiators, rays and hydrophones (Helgebostad's equations 3.9 and 3.10).

They are in single precision, and work on several traces at once. Arrays are split, as `plane_waves.lanes` has it, with
a column for each trace. A ray is an image and a radiator, with radiators fastest.
"""

from typing import NamedTuple

from numba import njit

from sigplug.acoustics.plane_waves.lanes import LANES, every, every_at, load, scaled, store, store_complex
from sigplug.compiled import cached_njit
from sigplug.model import Complexes, Floats, Ints

HYDROPHONES = 4
"""A group's rows are a multiple of this many, which stay in registers together."""
_inlined = njit(error_model="numpy", forceinline=True)


class Arrivals(NamedTuple):
    """Each ray at each hydrophone of its group, as recurrences over frequency."""

    strength: Floats
    """Split (rays, traces)."""
    share: Floats
    """(rays x hydrophones, traces): 1 / r in 1/m, over the number of hydrophones."""
    turn: Floats
    """Split (rays x hydrophones, traces): exp(-i omega t) at the first frequency above zero."""
    loss: Floats
    """(rays, traces): the fraction that the rough sea takes at that frequency."""


class Weights(NamedTuple):
    """Several ways to sum the rays, each with a factor `flat - i omega delay`."""

    flat: Floats
    """Split (sums x rays, traces)."""
    delay: Floats
    """(sums x rays, traces), times the first angular frequency."""
    high: Floats
    """(sums x images, traces): a further factor, for the frequencies from the crossover up."""
    reach: Ints
    """(sums, images): how many frequencies an image's factors are not all zero at."""


@_inlined
def _response(rays: Arrivals, ray: int, trace: int, count: int, out: Floats) -> None:
    """Fills `count` rows of `out` with the groups' means of strength x exp(-i omega t) / r."""
    hydrophones, strength = len(rays.share) // len(rays.loss), load(rays.strength, ray, trace)
    share, turn = rays.share, rays.turn
    for k in range(count):
        store(out, k, 0, every(0))
    for row in range(ray * hydrophones, (ray + 1) * hydrophones, HYDROPHONES):
        a, b = scaled(strength, load(share, row, trace)), scaled(strength, load(share, row + 1, trace))
        c, d = scaled(strength, load(share, row + 2, trace)), scaled(strength, load(share, row + 3, trace))
        turn_a, turn_b = load(turn, row, trace), load(turn, row + 1, trace)
        turn_c, turn_d = load(turn, row + 2, trace), load(turn, row + 3, trace)
        for k in range(count):
            store(out, k, 0, load(out, k, 0) + ((a + b) + (c + d)))
            a, b, c, d = a * turn_a, b * turn_b, c * turn_c, d * turn_d
    # The loss is carried as its departure from 1, which keeps its precision. The floor avoids slow subnormal numbers.
    left, loss = every(1), load(rays.loss, ray, trace)
    growth = scaled(loss, every(2) - loss)
    for k in range(count):
        store(out, k, 0, scaled(load(out, k, 0), left))
        left, loss = left + (every(1e-14) - scaled(left, loss)), loss + (growth - scaled(loss, growth))


@_inlined
def _add(response: Floats, weights: Weights, image: int, ray: int, trace: int, crossover: int, totals: Floats) -> None:
    """Adds one ray to each of the sums in `totals`, split (sums x frequencies, lanes)."""
    (sums, images), count = weights.reach.shape, response.shape[1]
    for which in range(sums):
        row, first, reach = which * (len(weights.delay) // sums) + ray, which * count, weights.reach[which, image]
        weight, step = load(weights.flat, row, trace), scaled(every(-1j), load(weights.delay, row, trace))
        for k in range(min(crossover, reach)):
            store(totals, first + k, 0, load(totals, first + k, 0) + weight * load(response, k, 0))
            weight = weight + step
        high = load(weights.high, which * images + image, trace)
        weight, step = scaled(weight, high), scaled(step, high)
        for k in range(crossover, reach):
            store(totals, first + k, 0, load(totals, first + k, 0) + weight * load(response, k, 0))
            weight = weight + step


@_inlined
def _hand_over(totals: Floats, result: Complexes, first: int, step: int, trace: int) -> None:
    """Moves `totals` to every `step`-th row of `result` from the `first`."""
    for row in range(totals.shape[1]):
        store_complex(result, first + row * step, trace, load(totals, row, 0))
        store(totals, row, 0, every(0))


@cached_njit(error_model="numpy")
def sum_rays(
    rays: Arrivals,
    reach: Ints,
    crossover: int,
    weights: tuple[Weights, Weights],
    sources: Complexes,
    room: tuple[Floats, Floats, Floats],
    transfers: Complexes,
    data: Complexes,
) -> None:
    """Fills `transfers`, (sums x frequencies x radiators, traces), and `data`, (sums x frequencies, traces).

    `weights` are for each of those, and `reach` is the greatest of theirs for each image. `sources`, (radiators,
    frequencies), enter only the data. `room` is split zeros, of one set of lanes: for a ray, and for each one's sums.
    """
    (response, of_radiator, of_trace), radiators = room, len(sources)
    for trace in range(0, data.shape[1], LANES):
        for radiator in range(radiators):
            for image in range(len(reach)):
                ray = image * radiators + radiator
                _response(rays, ray, trace, reach[image], response)
                _add(response, weights[0], image, ray, trace, crossover, of_radiator)
                for k in range(reach[image] if len(data) else 0):
                    store(response, k, 0, load(response, k, 0) * every_at(sources, radiator, k))
                _add(response, weights[1], image, ray, trace, crossover, of_trace)
            _hand_over(of_radiator, transfers, radiator, radiators, trace)
        _hand_over(of_trace, data, 0, 1, trace)
