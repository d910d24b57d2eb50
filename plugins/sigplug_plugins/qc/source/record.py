"""What `source-qc` keeps of one shot: each cluster's measures, whether they can be believed, and what was logged."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from sigplug import BubbleModel, InputError, Shot, SourceArray
from sigplug.acoustics.images import LEVEL_TAKEOFF
from sigplug.model import Bools, Floats
from sigplug_plugins.qc.source.measures import measure, standard_errors
from sigplug_plugins.qc.source.model import expectations

VERSION = 3
"""Version 2 lacks `by_direct_wave`, and version 1 also `version`, trust, spares, the gun log and a specification."""
_POOR_PREDICTION = 0.25  # held-out error, for a fit that does not say whether it is trusted
_ERRORS_TO_A_NEIGHBOUR = 3.0  # standard errors; a fault needs more than this
_NOT_HEARD = ("dead", "clipped")


def record_of(shot: Shot, model: BubbleModel | None) -> dict[str, Any]:
    """Arrays have a value for each cluster, except those of `expectations` that are by gun."""
    notionals, array, clusters = shot.notionals, shot.array, shot.array.clustered()
    if list(notionals.cluster) != list(clusters.cluster):
        raise InputError("The notionals are not those of the gun table's clusters. Use the table that made them.")
    measured = measure(notionals, array)
    values: dict[str, Any] = {"version": VERSION, "depth_factor": _depth_factor(shot), "resolved": _resolved(shot)}
    values |= {name: getattr(clusters, name) for name in ("cluster", "volume", "pressure", "delay")}
    rigged = _as_rigged(array)
    values["spares"] = _by_cluster(array, array.switched_in)
    values["replaced"] = _by_cluster(array, set(array.names) - set(rigged.names))
    values |= measured | standard_errors(notionals, measured, array) | expectations(model, rigged)
    values["by_direct_wave"] = _fitted_to_direct_wave(shot)
    if values["by_direct_wave"]:
        values["firing_time_error"] = np.fmax(values.get("firing_time_error", 0.0), _timing_doubt(shot))
    if array.logged and clusters.logged:
        values["logged_timing"] = clusters.logged.timing_error
        values["logged_pressure"] = clusters.logged.pressure / clusters.pressure
        values["out"] = [name for name, fired in zip(array.names, array.logged.fired, strict=True) if fired == 0]
        values["firing"] = [name for name, fired in zip(array.names, array.logged.fired, strict=True) if fired > 0]
        if _has_own_depths(shot):
            values["below_logged"] = notionals.position[:, 2] - clusters.logged.depth
    return values


def _by_cluster(array: SourceArray, names: Collection[str]) -> list[list[str]]:
    guns = [(name, number) for name, number in zip(array.names, array.cluster, strict=True) if name in names]
    return [[name for name, number in guns if number == each] for each in np.unique(array.cluster)]


def _as_rigged(array: SourceArray) -> SourceArray:
    """The array without the guns whose place in a cluster a spare has taken."""
    if array.logged is None or not array.switched_in:
        return array
    rebuilt = np.isin(array.cluster, array.cluster[np.isin(array.names, array.switched_in) & (array.logged.fired != 0)])
    return array.take(~(rebuilt & (array.logged.fired == 0)))


def _has_own_depths(shot: Shot) -> bool:
    return not np.allclose(shot.notionals.position[:, 2], shot.array.clustered().position[:, 2], atol=1e-3)


def _depth_factor(shot: Shot) -> Floats:
    """What takes each period to the table's depth: by Rayleigh and Willis, it varies as pressure to the -5/6."""
    clusters, depths = shot.array.clustered(), shot.notionals.position[:, 2]
    if clusters.logged and not _has_own_depths(shot):
        depths = np.where(np.isfinite(clusters.logged.depth), clusters.logged.depth, depths)
    found, planned = (shot.notionals.water.hydrostatic_pressure(each) for each in (depths, clusters.position[:, 2]))
    return (found / planned) ** (5 / 6)


def _fitted_to_direct_wave(shot: Shot) -> bool:
    wave = shot.products.get("direct_wave")
    return "near_field" not in shot.products and wave is not None and bool(wave.parameters)


def _timing_doubt(shot: Shot) -> Floats:
    """s. From the streamers, a late cluster looks like its neighbour, so the sound's time between them is no fault."""
    places = shot.array.clustered().position
    apart = np.linalg.norm(places[:, None] - places, axis=-1)
    nearest = np.sort(apart, axis=1)[:, min(1, len(places) - 1)]
    return nearest / shot.notionals.water.velocity / _ERRORS_TO_A_NEIGHBOUR


def _resolved(shot: Shot) -> Bools:
    """Whether each cluster's notional can bear a verdict on its guns.

    One from its own hydrophone can, whatever the direct wave says. One that was fitted to the direct wave takes up
    whatever the model leaves out, so the fit must be sound, and its rays must leave in more than one direction.
    """
    clusters = shot.notionals.cluster
    if near_field := shot.products.get("near_field"):
        return np.isin(clusters, near_field.cluster[~np.isin(near_field.health, _NOT_HEARD)])
    if not _fitted_to_direct_wave(shot):
        return np.ones(len(clusters), bool)
    trusted = shot.figures.get("trusted", not shot.figures.get("held_out_error", 0) > _POOR_PREDICTION)
    return np.full(len(clusters), bool(trusted) and shot.figures.get("direct_takeoff", 0) <= LEVEL_TAKEOFF)
