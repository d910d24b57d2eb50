"""Notionals from near-field hydrophones, and notionals in files."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sigplug import hookimpl

if TYPE_CHECKING:
    from sigplug import Stage


@hookimpl
def sigplug_stages() -> list[type[Stage]]:
    from sigplug_plugins.nfh.estimate import NearFieldNotionals
    from sigplug_plugins.nfh.exchange import ImportNotionals, SaveNotionals

    return [ImportNotionals, NearFieldNotionals, SaveNotionals]
