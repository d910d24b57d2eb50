"""Which of two branches has the better signature, by three witnesses."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.special import stdtrit

from sigplug.acoustics.images import LEVEL_TAKEOFF
from sigplug.model import Floats
from sigplug_plugins.qc.report.line import Line, finite_median
from sigplug_plugins.qc.report.quantities import quantity
from sigplug_plugins.qc.stack import ripple
from sigplug_plugins.qc.words import listed

FAR_APART = 0.3
"""Two bubbles that differ by this much cannot both be good."""
_CLEAR_LEAD = 2.0  # standard errors
_LEAST_APART = 0.05  # bubbles that differ by less are alike, whichever way the earth's ripple leans
_WIDE_GAIN, _LEAST_GAIN, _CONFIDENCE = 0.15, 0.03, 0.95  # of the larger error; the same; of a t-test
_WIDER_BAND = 2.0  # an error band may itself be out by nearly this factor

Wins = Mapping[tuple[str, str], str]
"""For each (winner, loser), the grounds in words."""


@dataclass(frozen=True)
class Ranking:
    ranks: dict[str, int]
    """From 1, best first. Branches that cannot be told apart share a rank, and there are none without a contest."""
    sentences: tuple[str, ...]


def held_out_errors(line: Line) -> Floats:
    """(branches, shots), and NaN on conventional streamers, where the error is mostly swell noise."""
    return np.where(line.figure("direct_takeoff") > LEVEL_TAKEOFF, np.nan, line.figure("held_out_error"))


def apart(line: Line, one: str, other: str) -> float:
    """How much the bubbles of two branches' far fields differ on the median shot, as a fraction; or NaN."""
    pairs = (summary.get("apart", {}).get(one, {}).get(other, np.nan) for summary in line.summaries.values())
    return finite_median(np.fromiter(pairs, float))


def ripple_lead(line: Line, one: str, other: str | None = None) -> float:
    """How far one branch's ripple is below another's, or below its input's, in standard errors; or NaN."""
    ours, theirs = line.series("ripple").get(one), line.series("ripple" if other else "input_ripple").get(other or one)
    if ours is None or theirs is None:
        return np.nan
    shared = np.isfinite(ours + theirs).all(axis=1)
    return ripple.lead(ours[shared].view(np.complex64), theirs[shared].view(np.complex64))


def _by_ripple(line: Line, one: str, other: str) -> str | None:
    if not line.series("ripple"):  # the deck had no report, or an earlier sigplug ran it
        return _by_figure(line, line.figure("bubble_left"), "bubble_left", one, other, _WIDE_GAIN)
    if line.is_circular(one) or apart(line, one, other) < _LEAST_APART:
        return None
    lead = ripple_lead(line, one, other)
    return f"the spectrum's ripple (by {lead:.1f} standard errors)" if lead > _CLEAR_LEAD else None


def _by_direct_wave(line: Line, one: str, other: str) -> str | None:
    return _by_figure(line, held_out_errors(line), "held_out_error", one, other, _LEAST_GAIN)


def _by_figure(line: Line, values: Floats, name: str, one: str, other: str, least: float) -> str | None:
    """The gain must be wide on every shot, or else over `least` and steady by a paired t-test."""
    pair = values[[line.branches.index(one), line.branches.index(other)]]
    better, worse = pair[:, np.isfinite(pair).all(axis=0)]
    gain, shown = worse - better, quantity(name)
    if not len(gain) or gain.mean() <= least * worse.mean():
        return None
    steady = len(gain) > 1 and gain.mean() > stdtrit(len(gain) - 1, _CONFIDENCE) * gain.std(ddof=1) / len(gain) ** 0.5
    if steady or (gain > _WIDE_GAIN * worse).all():
        return f"the {shown.title.lower()} ({shown.text(better.mean())}% against {shown.text(worse.mean())}%)"
    return None


def _by_error_band(line: Line, one: str, other: str) -> str | None:
    """The other's bubble lies outside this one's band, and its own band is far wider or absent."""
    ours, theirs = (line.usual("stated_bubble_error", branch) for branch in (one, other))
    distance = apart(line, one, other)
    if distance > _WIDER_BAND * ours and (theirs > _WIDER_BAND * ours or (np.isnan(theirs) and distance > FAR_APART)):
        stated = f"{theirs:.0%}" if np.isfinite(theirs) else "none"
        return f"their own error bands alone ({ours:.0%} against {stated}, for bubbles that are {distance:.0%} apart)"
    return None


_WITNESSES: tuple[Callable[[Line, str, str], str | None], ...] = (_by_ripple, _by_direct_wave, _by_error_band)


def wins(line: Line) -> Wins:
    """On the word of the first witness that can tell a pair apart, unless another contradicts it."""
    found: dict[tuple[str, str], str] = {}
    for pair in permutations(line.branches, 2):
        if grounds := next(filter(None, (witness(line, *pair) for witness in _WITNESSES)), None):
            found[pair] = grounds
    return {pair: grounds for pair, grounds in found.items() if pair[::-1] not in found}


def rank(line: Line, won: Wins, classes: Mapping[str, int]) -> Ranking:
    """Orders the branches by their `classes` of trust, and then by how many beat them."""
    measured = np.isfinite(line.figure("bubble_left")) | np.isfinite(held_out_errors(line))
    rivals = [
        name for row, name in enumerate(line.branches) if measured[row].any() or any(name in pair for pair in won)
    ]
    if len(rivals) < 2 or (not won and all(map(line.is_circular, rivals))):
        return Ranking({}, ())
    keys = {name: (classes[name], sum(loser == name for _, loser in won)) for name in rivals}
    ranks = {name: 1 + sum(key < keys[name] for key in keys.values()) for name in sorted(keys, key=keys.__getitem__)}
    return Ranking(ranks, tuple(_grounds(line, ranks, won)))


def _grounds(line: Line, ranks: dict[str, int], won: Wins) -> Iterator[str]:
    best, *others = ranks
    for other in others:
        for pair in won.keys() & {(best, other), (other, best)}:
            yield f"Branch {pair[0]} beats {pair[1]} on {won[pair]}."
    if tied := [other for other in others if not won.keys() & {(best, other), (other, best)}]:
        yield f"No comparison tells {best} from {listed(tied, 'or')}."
    if lacking := [name for name in line.branches if name not in ranks]:
        yield f"There is no figure by which to rank {listed(lacking)}."
