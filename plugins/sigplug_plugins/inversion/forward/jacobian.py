"""The derivatives of the time-weighted model by its unknowns."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sigplug.fitting import Gaussian
from sigplug.model import Complexes, Floats, Ints
from sigplug_plugins.inversion.forward.layout import FLOOR, FLOOR_SHAPE, RISE, STREAMERS
from sigplug_plugins.inversion.forward.problem import DOWN, FORWARD, Problem, State
from sigplug_plugins.inversion.forward.propagation import Weighting, superpose
from sigplug_plugins.inversion.forward.sources import CAVITATION

_NUDGE = 1e-3  # of a prior spread


@dataclass(frozen=True)
class _ByTrace:
    """Columns that are one set of data, (frequencies, traces), times a `basis`, (traces, columns)."""

    data: Complexes
    basis: Floats | None = None

    def at(self, rows: Ints) -> Complexes:
        return self.data[None, rows] if self.basis is None else self.data[rows] * self.basis.T[:, None].astype("f4")

    def descent(self, conjugate: Complexes) -> Floats:
        by_trace = (self.data * conjugate).real.sum(axis=0, dtype=float)
        return by_trace.sum(keepdims=True) if self.basis is None else by_trace @ self.basis


@dataclass(frozen=True)
class _ByRadiator:
    """Columns that are `sources` through a `transfer` function, combined by a `basis`, (radiators, columns).

    With no basis each radiator is a column.
    """

    transfer: Complexes
    sources: Complexes
    basis: Floats | None = None

    def at(self, rows: Ints) -> Complexes:
        sources = self.sources[:, rows].T
        if self.basis is None:
            return (self.transfer[rows] * sources[:, :, None]).swapaxes(0, 1)
        return ((sources[:, None] * self.basis.T).astype(np.complex64) @ self.transfer[rows]).swapaxes(0, 1)

    def descent(self, conjugate: Complexes) -> Floats:
        by_radiator = ((self.transfer @ conjugate[:, :, None])[:, :, 0] * self.sources.T).real.sum(axis=0, dtype=float)
        return by_radiator if self.basis is None else by_radiator @ self.basis


_Columns = _ByTrace | _ByRadiator


class Jacobian:
    """By the vector of `free`, for the time-weighted sources `weighted`. It is kept as factors, which are far smaller.

    The channel gains, which each touch one trace, must not be in `free`.
    """

    def __init__(self, problem: Problem, state: State, free: Gaussian, weighted: Complexes) -> None:
        self._free, self._traces = free, len(problem.spread)
        self._parts = list(_columns(problem, state, free, weighted))

    def at(self, rows: Ints) -> Complexes:
        """(values, frequencies, traces), at those `rows` of the band."""
        result = np.zeros((self._free.size, len(rows), self._traces), np.complex64)
        for name, columns in self._parts:
            result[self._free.slices[name]] += columns.at(rows) * np.float32(self._free[name].spread)
        return result

    def descent(self, residual: Complexes) -> Floats:
        """J'r, for a `residual` of (frequencies, traces)."""
        result, conjugate = np.zeros(self._free.size), np.conjugate(residual, dtype=np.complex64)
        for name, columns in self._parts:
            result[self._free.slices[name]] += columns.descent(conjugate) * self._free[name].spread
        return result


def _ray_changes(problem: Problem, state: State, names: Collection[str]) -> dict[str, Weighting]:
    """How the unknowns that belong to no one radiator change each ray."""
    propagation, values, gain = state.propagation, state.values, problem.window.gain
    rays, water = propagation.rays, propagation.water
    bounces = propagation.images.surface_bounces[:, None, None]
    travel = rays.length / water.velocity
    changes = {
        "water_velocity": Weighting(-gain * travel / water.velocity, -travel / water.velocity),
        "surface_coefficient": Weighting(bounces / water.surface_coefficient),
        "surface_variance": Weighting(-bounces * replace(water, roughness=1.0).roughness_loss(rays.direction[..., 2])),
        "sensor_speed": propagation.lengthened(rays.direction[..., FORWARD] * travel, gain),
    }
    changes["swell"] = propagation.sea_raised(gain)
    changes = {name: change for name, change in changes.items() if name in names}
    if set(STREAMERS) & set(names):
        changes |= {name: propagation.sensor_moved(axis, gain) for axis, name in enumerate(STREAMERS[:3])}
    for name in (name for name in (*FLOOR, *FLOOR_SHAPE) if name in names):
        step = _NUDGE * problem.prior[name].spread
        other = problem.layout.fitted_water({**values, name: values[name] + step})
        changes[name] = propagation.floor_changed(other, step, gain)
    return changes


def _columns(
    problem: Problem, state: State, names: Collection[str], weighted: Complexes
) -> Iterator[tuple[str, _Columns]]:
    """The parts of each unknown's columns, which add up.

    The data are linear in each notional, so a gun's own column is its transfer function times the change of its
    notional.
    """
    window, layout, values, propagation = problem.window, problem.layout, state.values, state.propagation
    moving = {name: layout.radiator_bases[name] for name in names if name in layout.radiator_bases}
    tracks = {name: (DOWN, -shape) for name, shape in problem.source.rise_shapes(window.source_times).items()}
    tracks["sensor_speed"] = FORWARD, -np.maximum(window.source_times, 0)
    tracks = {name: tracks[name] for name in ("sensor_speed", *RISE) if name in names}
    axes = sorted({axis for axis, _ in (*moving.values(), *tracks.values())})
    changes, timed = _ray_changes(problem, state, names), problem.time_weighting(propagation)
    gradients, data = propagation.sums(
        weighted,
        window.spacing,
        [timed.of(propagation.radiator_moved(axis, window.gain)) for axis in axes],
        [timed.of(change) for change in changes.values()],
        window.crossover,
    )
    yield from _trace_columns(problem, names, dict(zip(changes, data, strict=True)))

    firing, gradient = problem.firing(values, window.frequencies), dict(zip(axes, gradients, strict=True))
    samples = problem.source.samples(values, *window.source_axis)
    for name, (axis, track) in tracks.items():
        moved = window.weighted(window.source_spectra(samples * track) * firing)
        yield name, _ByTrace(superpose(gradient[axis], moved).T)

    slopes = problem.source.derivatives(values, names, *window.source_axis)
    sources = {name: window.weighted(window.source_spectra(slope) * firing) for name, slope in slopes.items()}
    later = weighted * (window.gain - 2j * np.pi * window.frequencies).astype(np.complex64)
    sources |= {"delay": later, "time_zero": later, "scale": weighted / float(values["scale"][0])}
    for name, (axis, basis) in moving.items():
        yield name, _ByRadiator(gradient[axis], weighted, basis)
    for name in (name for name in names if name in sources):
        parts = [(state.transfer, sources[name])]
        if state.gated_echo is not None and name in slopes and not name.startswith(CAVITATION):
            parts.append((state.gated_echo, window.primary(sources[name]) - sources[name]))
        rows = slice(layout.guns, None) if name.startswith(CAVITATION) else slice(layout.guns)
        for transfer, change in parts:
            if name in moving:
                yield name, _ByRadiator(transfer, change, moving[name][1])
            elif len(values[name]) > 1:
                yield name, _ByRadiator(transfer[:, rows], change[rows])
            else:
                yield name, _ByTrace(superpose(transfer, change).T)


def _trace_columns(
    problem: Problem, names: Collection[str], data: dict[str, Complexes]
) -> Iterator[tuple[str, _Columns]]:
    if "heading" in names:
        x, y = np.radians(problem.spread.position[:, :2].T).astype(np.float32)
        yield "heading", _ByTrace(data["streamer_x"] * y - data["streamer_y"] * x)
    if "surface_variance" in names:
        data["surface_variance"] *= problem.window.frequencies[:, None] ** 2
    bases = problem.layout.streamer_bases(problem.spread)
    yield from ((name, _ByTrace(data[name], bases.get(name))) for name in data if name in names)
