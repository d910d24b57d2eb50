"""Turns a stage's settings and the shots of its line into calls of the solver."""

import hashlib
import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from typing import TypeVar

from sigplug import Context, GatherFile, Shot, SigplugError, Water
from sigplug.acoustics.near_field import NearFieldRecords
from sigplug.files.near_field import NearFieldLine, NearFieldSettings
from sigplug_plugins.nfh.fit.analysis import Analysis, Search, analyse
from sigplug_plugins.nfh.fit.constants import LineConstants
from sigplug_plugins.nfh.fit.line import calibrate

_MOST_SOURCES = 8
_Result = TypeVar("_Result")


def _shared(function: Callable[..., _Result], most: int) -> Callable[..., _Result]:
    """A pure function that remembers its last results, so that branches which need the same one find it once."""
    results: dict[bytes, _Result] = {}

    def remembering(*arguments: object) -> _Result:
        key = hashlib.blake2b(pickle.dumps(arguments)).digest()
        result = results.pop(key) if key in results else function(*arguments)
        results[key] = result
        for old in list(results)[:-most]:
            results.pop(old, None)
        return result

    return remembering


_calibrate, _analyse = _shared(calibrate, _MOST_SOURCES), _shared(analyse, 4)


def _search(settings: NearFieldSettings, draws: int) -> Search:
    return Search(
        ghost=settings.search,
        depth_range=settings.depth_range,
        band=settings.search_band,
        position_error=settings.position_error,
        gain_tolerance=settings.gain_tolerance,
        echo=settings.bottom_coefficient is None,
        draws=draws,
        rise=settings.rise is None and settings.search == "refined",
        drift=settings.drift is None and settings.search == "refined",
        flow=settings.flow,
        cavitation=settings.cavitation,
    )


def _calibration_records(
    settings: NearFieldSettings, file: NearFieldLine | GatherFile | None, context: Context
) -> dict[int, list[tuple[NearFieldRecords, Water]]]:
    """For each source, some shots spread along the whole line, whichever of them this run was asked for."""
    quiet = copy(context)
    quiet.warn = lambda message: None  # type: ignore[method-assign]  # each shot gives its own warnings when it runs
    found: dict[int, list[tuple[NearFieldRecords, Water]]] = {}
    numbers, parts = [entry.number for entry in context.line], settings.calibration_shots
    for part in range(parts):
        met = set()
        # Sources fire in turn, so the shots before one of them fires again hold them all.
        for number in numbers[len(numbers) * part // parts : len(numbers) * (part + 1) // parts][:_MOST_SOURCES]:
            with suppress(SigplugError):
                shot = settings.as_recorded(context.upstream(number), file, quiet)
                if (source := shot.array.source) in met:
                    break
                if (records := settings.fetch_records(shot, file, quiet)) is not None:
                    found.setdefault(source, []).append((records, settings.starting_water(shot, quiet)))
                    met.add(source)
    return found


def _described(settings: NearFieldSettings, source: int, line: LineConstants) -> str:
    motion, whose = line.motion, f" of source {source}" if source else ""
    speeds = f"rise at {motion.rise:.1f} m/s and fall behind at {motion.drift:.1f} m/s"
    if motion.measured:
        how = f"show that the bubbles {speeds}"
    elif settings.rise is None or settings.drift is None:
        how = f"leave the speeds unmeasured, so the bubbles are taken to {speeds}"
    else:
        how = f"are solved for bubbles that {speeds}"
    lack = "" if line.belief else " No shot's fit was good enough to calibrate the hydrophones."
    return f"The near-field records of {line.shots} shots{whose} {how}.{lack}"


def calibrate_line(
    settings: NearFieldSettings, file: NearFieldLine | GatherFile | None, context: Context
) -> dict[int, LineConstants]:
    """What is constant along the line, for each source that has several shots with records."""
    found = {}
    for source, shots in sorted(_calibration_records(settings, file, context).items()) if len(context.line) > 1 else ():
        if len(shots) > 1 and (line := _calibrate(shots, _search(settings, 0))) is not None:
            found[source] = line
            context.say(_described(settings, source, line))
    return found


def analyse_records(
    settings: NearFieldSettings,
    records: NearFieldRecords,
    shot: Shot,
    context: Context,
    draws: int,
    line: Mapping[int, LineConstants] | None,
) -> Analysis:
    """Checks the hydrophones and measures what the settings ask for, with a warning for each fault."""
    constants = (line or {}).get(records.geometry.array.source)
    analysis = _analyse(records, settings.starting_water(shot, context), _search(settings, draws), constants)
    for warning in analysis.warnings:
        context.warn(warning)
    return analysis
