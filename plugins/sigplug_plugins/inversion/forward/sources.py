"""Where a fit's notionals come from: a bubble model, or a set that is given."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sigplug import BubbleModel
from sigplug.acoustics import resample
from sigplug.acoustics.cavitation import Cavitation
from sigplug.acoustics.near_field import LinearisedSource
from sigplug.acoustics.strings import logged_depths
from sigplug.fitting import Unknown, Values
from sigplug.model import Floats, Ints, SourceArray, Water
from sigplug_plugins.inversion.forward.layout import Layout
from sigplug_plugins.inversion.forward.window import LEAD

BUBBLE = "bubble."  # keeps a model's parameter names apart from the scene's
CAVITATION = "cavitation."  # and the number of a pulse
SOUNDING = "sounding"
"""1 for each cluster that fired, and 0 for a silent one."""
_DEPTH_STEP = 0.01  # m
_MODELLED_DURATION = 1.2  # s; an array's bubbles have died away by then
_LOGGED_TIMING = 0.1e-3  # s
_LOG_BIAS = 0.05  # m, shared by the depth sensors
_CAVITY_PULSES = (3e-3, 1.8e-3)  # s: their spacing and width, to suit the band of a streamer
_CAVITY_DEPTH_SPREAD = 0.6  # m
_DEPTHS = ("array_depth", "string_z", "string_tilt", "gun_z")


class NotionalSource(ABC):
    """Gives notionals in Pa m, (radiators, count), from LEAD seconds before they are fired."""

    cluster: Ints
    """The numbers of the first radiators. Any after them are not guns."""
    firing: Floats
    """The delay in s that each notional still needs."""
    relative_error: Floats | float = 1.0
    """As in `LinearisedSource`."""
    duration: float
    """How long after firing it is known, in s."""
    method: str
    """As in `Notionals`."""
    is_modelled = False
    """Whether it starts from the gun table in every shot."""

    @abstractmethod
    def unknowns(self) -> dict[str, Unknown]:
        """Its own unknowns, and any of the scene's for which it knows a better prior."""

    @abstractmethod
    def samples(self, values: Values, interval: float, count: int) -> Floats: ...

    @abstractmethod
    def derivatives(self, values: Values, names: Collection[str], interval: float, count: int) -> dict[str, Floats]:
        """For those of `names` that it depends on: each row by its own value, or by the one value of all.

        For an unknown that moves radiators, each row is by its own displacement in m.
        """

    def known_rise(self, times: Floats) -> Floats | None:
        """How far it says that each radiator has risen, in m at `times` (s)."""
        return None

    def rise_shapes(self, times: Floats) -> dict[str, Floats]:
        """For each unknown of the rise, the metres that one unit of it lifts each radiator at `times` (s)."""
        age = np.maximum(times, 0) * (np.arange(len(self.firing)) < len(self.cluster))[:, None]
        known = self.known_rise(times)
        return {"rise_speed": age, "rise_acceleration": age**2 / 2, "rise_factor": 0 * age if known is None else known}

    def rise(self, values: Values, times: Floats) -> Floats:
        """(radiators, times) in m."""
        return np.sum([values[name] * shape for name, shape in self.rise_shapes(times).items()], axis=0)


class ModelledSource(NotionalSource):
    """Notionals from a bubble model, which sees the fitted positions, timing and water. It starts from the gun log.

    The layout's radiators after its guns are cavities. `cavitation` is how strong each of their pulses may be, as a
    fraction of a gun's peak.
    """

    is_modelled = True
    same_bubble = 0.4
    """Derivatives are kept until a late bubble changes by this much of its RMS, which is about as many radians."""

    def __init__(self, model: BubbleModel, array: SourceArray, layout: Layout, cavitation: float) -> None:
        self.model, self.array, self.layout = model, _as_fired(array), layout
        self.cluster, self.duration, self.method = array.cluster, _MODELLED_DURATION, f"inversion ({model.name})"
        self._cavities = len(layout.radiators) - len(array)
        self.firing = np.pad(array.delay, (0, self._cavities))
        self._cavitation, self._spread = Cavitation.above(array, layout.water, *_CAVITY_PULSES), cavitation
        self.pulse_names = [f"{CAVITATION}{index}" for index in range(len(self._cavitation.centres))]
        self._peak = float(np.nan_to_num(model.fire(array, layout.water, 1e-3, 50, -0.02).samples).max(axis=1).mean())
        self._last: tuple[bytes, Floats] | None = None
        self._slopes: tuple[object, Floats, dict[str, Floats]] | None = None

    def unknowns(self) -> dict[str, Unknown]:
        count, log = len(self.array), self.array.logged
        own = {
            BUBBLE + each.name: Unknown.about([each.start] * (1 if each.shared else count), each.spread, each.bounds)
            for each in self.model.parameters()
        }
        own[SOUNDING] = Unknown.about(np.ones(count) if log is None else log.fired != 0, 0.0)
        own["rise_factor"] = Unknown.about(0.0, 0.0)
        own["cavity_depth"] = Unknown.about(0.0, _CAVITY_DEPTH_SPREAD * bool(self._cavities))
        own |= dict.fromkeys(self.pulse_names, Unknown.about(np.zeros(self._cavities), self._spread, (-3, 3)))
        if log is not None and np.isfinite(log.timing_error).any():
            known = np.isfinite(log.timing_error) | (log.fired == 0)
            spread = _LOGGED_TIMING if known.all() else 3 * _LOGGED_TIMING
            own["delay"] = Unknown.about(np.nan_to_num(log.timing_error), spread, (-0.05, 0.05))
        return own | logged_depths(self.array, _LOG_BIAS)

    def freed_in(self, *passes: str) -> tuple[str, ...]:
        """The unknowns that the model frees in those passes."""
        return tuple(BUBBLE + each.name for each in self.model.parameters() if each.freed_in in passes)

    def _inputs(self, values: Values) -> tuple[SourceArray, dict[str, Floats], Water]:
        fired, count = values[SOUNDING] > 0, len(self.array)
        own = {each.name: np.full(count, values[BUBBLE + each.name])[fired] for each in self.model.parameters()}
        places, delay = self.layout.fitted_radiators(values)[:count], self.array.delay + values["delay"]
        array = replace(self.array, position=places, delay=delay)
        return array if fired.all() else array.take(fired), own, self.layout.fitted_water(values)

    def _every_row(self, values: Values, of_fired: Floats) -> Floats:
        rows = np.zeros((len(self.firing), of_fired.shape[1]))
        rows[np.flatnonzero(values[SOUNDING] > 0)] = of_fired
        return rows

    def _pulses(self, interval: float, count: int) -> Floats:
        return self._peak * self._cavitation.pulses(np.arange(count) * interval - LEAD)

    def samples(self, values: Values, interval: float, count: int) -> Floats:
        key = np.concatenate([*values.values(), [interval, count]]).tobytes()
        if self._last is None or self._last[0] != key:
            rows = self._every_row(values, self.model.notionals(*self._inputs(values), interval, count, -LEAD))
            amplitudes = np.column_stack([values[name] for name in self.pulse_names])
            rows[len(self.array) :] = amplitudes @ self._pulses(interval, count)
            self._last = key, rows
        return self._last[1]

    def derivatives(self, values: Values, names: Collection[str], interval: float, count: int) -> dict[str, Floats]:
        late, wanted = self.samples(values, interval, count)[: len(self.array), count // 2 :], (tuple(names), count)
        if self._slopes is None or self._slopes[0] != wanted or _changed(self._slopes[1], late, self.same_bubble):
            self._slopes = wanted, late, self._differences(values, names, interval, count)
        return self._slopes[2]

    def _differences(self, values: Values, names: Collection[str], interval: float, count: int) -> dict[str, Floats]:
        own = [name.removeprefix(BUBBLE) for name in names if name.startswith(BUBBLE)]
        slopes = self.model.derivatives(*self._inputs(values), interval, count, own, -LEAD) if own else {}
        slopes = {BUBBLE + name: self._every_row(values, slope) for name, slope in slopes.items()}
        if set(_DEPTHS) & set(names):
            # A deeper bubble rings faster. Each gun's own depth is taken to act on it as the array's does.
            here = self.samples(values, interval, count)
            deeper = self.samples({**values, "array_depth": values["array_depth"] + _DEPTH_STEP}, interval, count)
            slopes |= dict.fromkeys(_DEPTHS, (deeper - here) / _DEPTH_STEP)
        for name, pulse in zip(self.pulse_names, self._pulses(interval, count), strict=True):
            slopes[name] = np.broadcast_to(pulse, (len(self.firing), count))
        return {name: np.nan_to_num(slope) for name, slope in slopes.items() if name in names}


def _changed(before: Floats, after: Floats, share: float) -> bool:
    return bool((np.linalg.norm(after - before, axis=1) > share * np.linalg.norm(before, axis=1)).any())


def _as_fired(array: SourceArray) -> SourceArray:
    """The clusters with the volumes and pressures of the log. A silent one keeps those of the table."""
    log = array.logged
    if log is None:
        return array
    share = np.where(log.fired > 0, log.fired, 1.0)
    charged = log.pressure > 2 * Water().hydrostatic_pressure(array.position[:, 2])
    members = tuple(
        guns if part == 1 else (volume * part,)
        for guns, volume, part in zip(array.members, array.volume, share, strict=True)
    )
    pressure = np.where(charged, log.pressure, array.pressure)
    return replace(array, volume=array.volume * share, pressure=pressure, members=members)


class GivenSource(NotionalSource):
    """Notionals from elsewhere, which the fit changes only by their derivatives."""

    def __init__(self, source: LinearisedSource) -> None:
        self.source, self.radiators, self.cluster = source, source.notionals.scene().radiators, source.notionals.cluster
        self.firing, self.relative_error = np.zeros(len(self.radiators.position)), source.relative_error
        self.duration, self.method = float(source.notionals.times[-1]), source.notionals.method
        self.rises = self.radiators.rise is not None and bool(self.radiators.rise.any())
        self._resampled: dict[tuple[float, int], Floats] = {}

    def unknowns(self) -> dict[str, Unknown]:
        """Of the rise, only how much of it the streamers see."""
        still, factor = Unknown.about(0.0, 0.0), Unknown.about(1.0, 0.5 * self.rises, (0.0, 3.0))
        return {"rise_speed": still, "rise_acceleration": still, "rise_factor": factor, **self.source.prior}

    def _on_axis(self, interval: float, count: int) -> Floats:
        """The notionals, and then each derivative."""
        if (interval, count) not in self._resampled:
            given, series = self.radiators, np.array([self.radiators.samples, *self.source.derivatives.values()])
            self._resampled[interval, count] = resample(series, given.interval, given.start, interval, -LEAD, count)
        return self._resampled[interval, count]

    def samples(self, values: Values, interval: float, count: int) -> Floats:
        total = self._on_axis(interval, count)[0].copy()
        for name, slope in self.derivatives(values, values, interval, count).items():
            rows = slice(len(values[name]) if len(values[name]) > 1 else None)
            total[rows] += (values[name] - self.source.start(name))[:, None] * slope[rows]
        return total

    def derivatives(self, values: Values, names: Collection[str], interval: float, count: int) -> dict[str, Floats]:
        slopes = zip(self.source.derivatives, self._on_axis(interval, count)[1:], strict=True)
        return {name: slope for name, slope in slopes if name in names}

    def known_rise(self, times: Floats) -> Floats | None:
        given = self.radiators
        return None if given.rise is None else np.array([np.interp(times, given.times, row) for row in given.rise])
