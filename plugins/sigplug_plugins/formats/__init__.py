"""Reading and writing: trace formats, gun tables, signatures and navigation."""

from __future__ import annotations

from sigplug import Stage, TraceFormat, hookimpl


@hookimpl
def sigplug_stages() -> list[type[Stage]]:
    from sigplug_plugins.formats.stages import ImportSignature, Read, ReadSourceArray, Write

    return [Read, Write, ReadSourceArray, ImportSignature]


@hookimpl
def sigplug_formats() -> list[TraceFormat]:
    from sigplug_plugins.formats.formats import Segy, SeismicUnix

    return [Segy(), SeismicUnix()]
