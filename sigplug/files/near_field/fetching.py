"""One shot's near-field records, with the source and the guns that they show to have fired."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sigplug.acoustics.near_field import NearFieldGeometry, NearFieldRecords
from sigplug.context import Context
from sigplug.errors import InputError, ShotError
from sigplug.files.near_field.blocks import IDLE, Heard, level, owners_in
from sigplug.files.near_field.description import NearFieldDescription
from sigplug.files.near_field.firing import fires, firing_lag
from sigplug.files.near_field.line import Block, NearFieldLine
from sigplug.files.near_field.picking import check_calibrated, in_pascals, run_on
from sigplug.files.near_field.traces import cluster_rows, listed
from sigplug.model import Floats, Gather, Shot, SourceArray
from sigplug.model.sampled import Sampled

_FAINT = 0.2  # of the line's usual peak


def name_range(channels: frozenset[int]) -> str:
    """'13-24', from the lowest channel to the highest."""
    return f"{min(channels)}-{max(channels)}" if len(channels) > 1 else listed(channels)


@dataclass(frozen=True, eq=False)
class Recording:
    """All the near-field traces of one shot, of whichever source."""

    shot: Shot
    gather: Gather
    pressure: Floats
    """(traces, samples) in Pa."""
    settings: NearFieldDescription

    @classmethod
    def of(cls, shot: Shot, traces: Gather, settings: NearFieldDescription, line: NearFieldLine) -> Recording:
        """From the shot's `traces` as `shot_traces` gives them."""
        gather = run_on(traces, line)
        return cls(shot, gather, in_pascals(settings, gather, line), settings)

    def heard(self) -> Heard:
        """The peak of each channel."""
        samples = np.nan_to_num(self.pressure, posinf=0, neginf=0)
        peaks = np.abs(samples - np.median(samples, axis=1, keepdims=True)).max(axis=1)
        possible = {} if self.shot.array.source else self.shot.products.get("possible_arrays", {})
        return Heard(dict(zip(self.gather.channel.tolist(), peaks.tolist(), strict=True)), self.shot.array, possible)

    def firing_block(self, line: NearFieldLine) -> tuple[Block, SourceArray]:
        """The channels of the source that fired, and its array. Raises ShotError if they are not the loud ones."""
        heard, source = self.heard(), self.shot.array.source
        levels = {block: level(block, heard, self.settings) for block in line.blocks}
        loudest = max(levels, key=lambda block: levels[block])
        block = next((block for block in levels if source and block.source in (0, source)), None if source else loudest)
        if block is None:
            raise ShotError(f"Source {source} has no near-field channels. Give them in `source-channels`.")
        if levels[block] < IDLE * levels[loudest] and levels[loudest] > _FAINT * line.level:
            raise ShotError(
                f"Source {source} fired shot {self.shot.number}, but the near-field records are loud on channels "
                f"{name_range(loudest.channels)}, which are source {loudest.source}'s. Their shot numbers may be off "
                "by one (see `shot-shift`); or check `source-channels`, and the source in the headers or the log."
            )
        if 0 < levels[block] < _FAINT * line.level:
            raise ShotError(
                f"The near-field records of shot {self.shot.number} peak at {levels[block] / line.level:.0%} of the "
                "line's usual level, so they are not beside the guns that fired. If another source has channels of "
                "its own, give them in `source-channels`."
            )
        return block, replace(heard.array_on(block), source=source or block.source)

    def records(self, block: Block, array: SourceArray, line: NearFieldLine) -> tuple[NearFieldRecords, list[int]]:
        """The records of `array` on `block`, on their own time axis, and the channels that have no known place."""
        settings, channel, clusters = self.settings, self.gather.channel, array.clustered()
        number = self.shot.number
        where = f"shot {number} in {line.file.path}" if line.file else f"the auxiliary traces of shot {number}"
        owners = owners_in(block, array, settings)
        owner = cluster_rows(channel, owners, clusters.cluster, where)
        own = np.isin(channel, list(block.channels)) | (not block.source)
        places = clusters.position[owner] + settings.hydrophone_offset
        for each, place in settings.hydrophones.items():
            places[channel == each] = place
        known = (owner >= 0) | (own & np.isin(channel, list(settings.hydrophones)))
        if (places[known, 2] <= 0).any():
            raise InputError("A hydrophone is out of the water. Check `hydrophone-offset`: depth is positive down.")
        check_calibrated(settings, channel[known], line)
        geometry = NearFieldGeometry(clusters, clusters.position, places, owner)
        axis = self.gather.interval, self.gather.start
        idle = self._idle(block, line)
        records = NearFieldRecords(self.pressure, *axis, channel, geometry, response=line.response, idle=idle)
        stray = channel[own & ~known & ~np.isin(channel, list(owners))]
        return records.take(np.flatnonzero(known)[np.argsort(channel[known])]), stray.tolist()

    def _idle(self, firing: Block, line: NearFieldLine) -> Sampled | None:
        """The loudest of the other arrays, which is the nearest."""
        rows = [np.isin(self.gather.channel, list(block.channels)) for block in line.blocks if block != firing]
        others = [np.nan_to_num(self.pressure[each], posinf=0, neginf=0) for each in rows if each.any()]
        if not firing.source or not others:
            return None
        nearest = max(others, key=lambda each: np.median(np.ptp(each, axis=1)))
        return Sampled(nearest, self.gather.interval, self.gather.start)

    def with_firing_spares(
        self, block: Block, array: SourceArray, line: NearFieldLine, context: Context
    ) -> SourceArray:
        """`array` with each spare that has a cluster and a hydrophone to itself, and is heard to fire."""
        if array.spares is None:
            return array
        recorded = [
            cluster
            for channel, cluster in owners_in(block, array, self.settings).items()
            if channel in self.gather.channel
        ]
        apart = np.isin(array.spares.cluster, recorded) & ~np.isin(array.spares.cluster, array.cluster)
        if not apart.any():
            return array
        spares = array.spares.take(apart)
        records = on_time(self.records(block, array.with_spares(spares.names), line)[0], line)
        clusters = records.geometry.array.cluster
        firing = clusters[fires(records, np.isin(clusters, spares.cluster))]
        names = [name for name, cluster in zip(spares.names, spares.cluster, strict=True) if cluster in firing]
        if names:
            of_source = f" of source {array.source}" if array.source else ""
            context.warn(
                f"The near-field records show spare gun {', '.join(names)}{of_source} firing, so it is switched in. "
                "Stages that do not read them learn of it only from the `log` or the `zones` of `source-array`."
            )
        return array.with_spares(names)


def on_time(records: NearFieldRecords, line: NearFieldLine) -> NearFieldRecords:
    """The records with the guns firing when their array says."""
    lag = float(np.nan_to_num(firing_lag(records))) if line.lag is None else line.lag
    if not line.late_guns:
        idle = records.idle and replace(records.idle, start=records.idle.start - lag)
        return replace(records, start=records.start - lag, idle=idle)
    array = replace(records.geometry.array, delay=records.geometry.array.delay + lag)
    return replace(records, geometry=replace(records.geometry, array=array))
