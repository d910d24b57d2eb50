"""`sigplug info`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from sigplug import Plugins


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("settings", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--all", "everything", is_flag=True, help="Examine the samples of every gather, not of a few.")
@click.option("--text", is_flag=True, help="Print the textual header too.")
@click.pass_obj
def info(plugins: Plugins, file: Path, settings: tuple[str, ...], as_json: bool, everything: bool, text: bool) -> None:
    """Say what a file of traces holds and what is suspect, and print a `read` stage to start from.

    SETTINGS are those of `read`, as in: byte-order=little headers.shot=17
    """
    from sigplug.files import Reading
    from sigplug_plugins.formats.survey import describe

    summary = describe(file, plugins, Reading.from_words(settings), everything)
    if as_json:
        click.echo(json.dumps(summary, indent=2))
    else:
        click.echo("\n".join([*_lines(summary), *(["", summary["text"]] if text else [])]))


def _span(values: list[float] | None, unit: str = "") -> str:
    return " to ".join(dict.fromkeys(f"{value:.12g}" for value in values)) + unit if values else "none"


def _lines(summary: Mapping[str, Any]) -> Iterator[str]:
    import yaml

    interval = "unknown" if summary["interval_ms"] is None else f"{summary['interval_ms']:g} ms"
    rows = {"format": f"{summary['format']} ({summary['encoding']})", "traces": summary["traces"]}
    rows |= {"samples": summary["samples"], "interval": interval}
    if "shots" in summary:
        rows["first sample"] = f"{summary['start_ms']:g} ms"
        rows["shots"] = (
            f"{summary['shots']}, numbered {_span(summary['shot_range'])}, "
            f"of {_span(summary['traces_per_shot'])} traces"
        )
        rows["examined"] = f"{summary['examined_traces']} traces, {summary['auxiliary_traces']} of them auxiliary"
        for name, value in summary["geometry"].items():
            rows[name.removesuffix("_m").replace("_", " ")] = value if isinstance(value, str) else _span(value, " m")
    yield summary["file"]
    yield from (f"  {name:16}{value}" for name, value in rows.items())
    yield "\nSuspect:" if summary["suspect"] else "\nNothing is suspect."
    yield from (f"  * {message}" for message in summary["suspect"])
    stage = yaml.safe_dump(summary["read"], default_flow_style=True, sort_keys=False, width=10**6, allow_unicode=True)
    yield f"\nA stage to start from:\n  - read: {stage.strip()}"
