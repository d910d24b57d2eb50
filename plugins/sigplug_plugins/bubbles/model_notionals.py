"""The stage that models notionals from the gun table alone."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pydantic import Field

from sigplug import InputError, ShotError, Stage
from sigplug.units import MILLISECOND, InputPath, MetresPerSecond, Milliseconds
from sigplug_plugins.bubbles.zones import Zone, as_fired, read_zones

if TYPE_CHECKING:
    from sigplug import Context, Plugins
    from sigplug.model import Notionals, Shot, SourceArray

_LEAD_IN = 25  # samples before the first gun fires, which hold the ringing of the band-limited onset
_MOST_CAUTIONS = 6  # a table of zones may hold hundreds of pressures


class ModelNotionals(Stage):
    """Models each cluster's notional from the gun table, with no use of the seismic data.

    Zones change a gun's pressure, or drop it, over a range of shots. Where they overlap the later one wins, and those
    of `zones-path` come after those of `zones`. A cluster with no gun left keeps its row, as zeros.
    """

    name = "model-notionals"
    needs = ("array",)
    gives = ("notionals",)

    model: str = Field("herring", description="The bubble model; `sigplug plugins` lists them.")
    model_options: dict[str, Any] = Field({}, description="The model's own options, as in {calibration: gundalf}.")
    zones: list[Zone] = Field([], description="As in [{shots: 7000-9299, gun: 2, pressure: 1600}].")
    zones_path: InputPath | None = Field(None, description="A table of zones, such as `source-qc` writes.")
    interval: Milliseconds = Field(0.5, ge=0.05, le=8, description="The sample interval of the notionals.")
    length: Milliseconds = Field(1000, ge=50, le=10000, description="How long after the shot they last.")
    water_velocity: MetresPerSecond = Field(1500, ge=1300, le=1700, description="The speed of sound in the water.")
    surface_coefficient: float = Field(-1, ge=-1, le=0, description="The sea surface's reflection coefficient.")

    def problems(self, plugins: Plugins) -> Iterable[tuple[str, str]]:
        try:
            plugins.bubble_model(self.model, self.model_options)
        except InputError as error:
            yield "model-options" if self.model in plugins.offers("bubble model") else "model", str(error)
        for zone in self.zones:
            if zone.pressure is None and "state" not in zone.model_fields_set:
                yield "zones", f"The zone of shots {zone.shots} changes nothing. Give it a pressure, or state: dead."
        try:
            self._all_zones()
        except InputError as error:
            yield "zones-path", str(error)

    def prepare(self, context: Context) -> list[Zone]:
        zones = self._all_zones()
        for zone in self.zones:
            if not any(zone.holds(entry.number) for entry in context.line):
                context.warn(f"The zone of shots {zone.shots} holds no shot of this line.")
        with suppress(ShotError):  # a bad first shot is reported when its own turn comes
            self._review(context.upstream(context.line[0].number).array, zones, context)
        return zones

    def run(self, shot: Shot, context: Context) -> Shot:
        from sigplug.model import Water

        guns = as_fired(shot.array, context.prepared, shot.number)
        if guns is None:
            raise ShotError(f"The zones leave shot {shot.number} with no gun. Correct them, or leave the shot out.")
        interval = self.interval * MILLISECOND
        lead_in = _LEAD_IN + round(max(-shot.array.delay.min(), 0) / interval)
        water = Water(velocity=self.water_velocity, surface_coefficient=self.surface_coefficient)
        model = context.plugins.bubble_model(self.model, self.model_options)
        fired = model.fire(guns, water, interval, lead_in + round(self.length / self.interval), -lead_in * interval)
        return shot.with_products(notionals=_with_silent_clusters(fired, shot.array.clustered()))

    def _all_zones(self) -> list[Zone]:
        return [*self.zones, *(read_zones(self.zones_path) if self.zones_path else ())]

    def _review(self, array: SourceArray, zones: list[Zone], context: Context) -> None:
        """Stops on a zone that does not fit the gun table, and gives each of the model's cautions once."""
        model = context.plugins.bubble_model(self.model, self.model_options)
        for zone in zones:
            zone.guns_in(array)
        states = {tuple(zone.holds(entry.number) for zone in zones): entry.number for entry in context.line}
        arrays = [guns for shot in states.values() if (guns := as_fired(array, zones, shot)) is not None]
        cautions = dict.fromkeys(caution for guns in arrays for caution in model.cautions(guns.clustered()))
        for caution in list(cautions)[:_MOST_CAUTIONS]:
            context.warn(caution)


def _with_silent_clusters(fired: Notionals, clusters: SourceArray) -> Notionals:
    import numpy as np

    rows = np.searchsorted(clusters.cluster, fired.cluster)
    samples, position = np.zeros((len(clusters), fired.samples.shape[1])), clusters.position.copy()
    samples[rows], position[rows] = fired.samples, fired.position
    return replace(fired, samples=samples, cluster=clusters.cluster, position=position)
