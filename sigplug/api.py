"""Runs and checks decks from Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, overload

from sigplug.deck.each import Each
from sigplug.deck.loader import Deck, load_plan
from sigplug.deck.survey import load_survey

if TYPE_CHECKING:
    from sigplug.engine.run_folder import RunFolder
    from sigplug.engine.survey_folder import SurveyFolder
    from sigplug.registry import Plugins


def check(
    deck: Deck, set: Mapping[str, Any] | None = None, *, each: Each | None = None, plugins: Plugins | None = None
) -> None:
    """Checks a deck, and reads no samples.

    Parameters
    ----------
    deck, set, each, plugins
        As for `run`.

    Raises
    ------
    InputError
        If the deck has problems. It lists them all, for every run of `each`.
    """
    if each is None:
        load_plan(deck, set, plugins)
    elif (survey := load_survey(deck, set, each, plugins)).problems:
        raise survey.error()


@overload
def run(deck: Deck, set: Mapping[str, Any] | None = None, *, each: None = None, **options: Any) -> RunFolder: ...
@overload
def run(deck: Deck, set: Mapping[str, Any] | None = None, *, each: Each, **options: Any) -> SurveyFolder: ...
def run(  # type: ignore[misc]
    deck: Deck,
    set: Mapping[str, Any] | None = None,
    *,
    each: Each | None = None,
    shots: str | int | Iterable[int] | None = None,
    jobs: int | None = 1,
    resume: bool = False,
    scheduler: str | None = None,
    plugins: Plugins | None = None,
    quiet: bool = False,
) -> RunFolder | SurveyFolder:
    """Runs a deck, once or for each of many values.

    Parameters
    ----------
    deck : path-like, str or mapping
        A deck's file, the name of a shipped deck, or the deck itself.
    set : mapping, optional
        Values for the deck's variables, in the deck's units. Paths are relative to the working directory.
    each : mapping, iterable of mappings, path-like or str, optional
        Makes many runs, in a folder each under `out`. It is one variable with its values, as in
        ``{"per": ["line", "shot"]}`` or ``{"data": "lines/*.sgy"}``; rows, as in
        ``[{"name": "L1", "data": "1.sgy", "log": "1.csv"}]``; a table's file; or the text that ``--each`` takes.
    shots : int, iterable of int or str, optional
        The shots to process, by number or as text such as ``"101-200,205"``. By default, all.
    jobs : int or None
        How many processes share a run's shots and its figures. None is the command's default: one process for the
        shots, and every core for the figures. Unless it is 1, a script must call this under
        ``if __name__ == "__main__":``.
    resume : bool
        Whether to continue what is in the output folder. With `each`, finished runs are left as they are.
    scheduler : str, optional
        The address or file of a dask scheduler, whose workers take the shots.
    plugins : Plugins, optional
        By default, all that are installed.
    quiet : bool
        Whether to write only to the log.

    Returns
    -------
    RunFolder or SurveyFolder
        The run, whose `bad_shots()` were skipped or given a fallback. With `each`, the survey, whose `bad_runs()`
        failed or have such shots.

    Raises
    ------
    SigplugError
        If the run stops; an `InputError` if the cause is the deck or an input. With `each`, it is raised only if no
        run can start, or for a fault such as a full disk.
    """
    from sigplug.engine.runner import execute
    from sigplug.engine.survey import execute_survey

    options: dict[str, Any] = {"shots": shots, "jobs": jobs, "resume": resume, "scheduler": scheduler, "quiet": quiet}
    if each is None:
        return execute(load_plan(deck, set, plugins), **options)
    return execute_survey(load_survey(deck, set, each, plugins), **options)
