"""Makes a survey's runs one after another, on one set of workers, and then has the plugins summarise them."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace

from sigplug.deck.layout import LOG
from sigplug.deck.survey import SurveyPlan
from sigplug.engine.failures import RunError, writing
from sigplug.engine.guard import Guard
from sigplug.engine.reporter import Reporter
from sigplug.engine.runner import run_line, start_workers
from sigplug.engine.selection import Shots, parse_shots
from sigplug.engine.store import Store
from sigplug.engine.survey_folder import SurveyFolder, SurveyRun, save_survey
from sigplug.errors import InputError, SigplugError
from sigplug.hookspecs import Summary


def execute_survey(
    survey: SurveyPlan, *, shots: Shots, jobs: int | None, resume: bool, scheduler: str | None, quiet: bool
) -> SurveyFolder:
    """The arguments are those of `sigplug.run`. Only a fault of the machine or an interrupt stops it."""
    ranges, store = parse_shots(shots), Store(survey.out)
    if store.header.exists():
        raise InputError(f"{survey.out} holds a single run. Give the runs of --each another folder with --set out=DIR.")
    first = survey.plan(next(case for case in survey.cases if case.name not in survey.problems))
    summaries: list[Summary] = [first.plugins.find("summary", name)[1] for name in first.plugins.offers("summary")]
    deck, reporter = first.file.stem if first.file else "", Reporter(survey.out / LOG, quiet)
    runs = [SurveyRun(case.name, case.shown()) for case in survey.cases]
    with closing(start_workers(first, jobs, scheduler, reporter)) as workers, Guard(store, survey.inputs) as guard:
        guard.lock_folder()
        _claim_files(survey, summaries, guard)
        reporter.open_log(afresh=not resume)
        if not resume and (earlier := sum(Store(survey.out / run.name).header.exists() for run in runs)):
            reporter.say(f"Starting again: without --resume, the {earlier} earlier runs in {survey.out} are redone.")
        if survey.problems:
            reporter.say(f"The check has failed for {len(survey.problems)} of the runs:\n{survey.error()}")
        for place, case in enumerate(survey.cases):
            save_survey(store, deck, survey.same_shots, runs)
            reporter.say(f"\n{case.name}, run {place + 1} of {len(runs)}")
            try:
                plan = survey.plan(case)
                folder = run_line(plan, ranges, workers, Reporter(plan.out / LOG, quiet), resume, in_survey=True)
                runs[place] = replace(runs[place], status="finished", bad_shots=len(folder.bad_shots()))
            except RunError:
                raise
            except SigplugError as error:
                runs[place] = replace(runs[place], status="failed", cause=str(error))
                reporter.say(f"{case.name} failed: {error}")
        workers.close()
        save_survey(store, deck, survey.same_shots, runs)
        result = SurveyFolder(survey.out)
        for summary in summaries:
            with writing(survey.out):
                reporter.say(f"\n{summary.write(result)}")
        finished = sum(run.status == "finished" for run in runs)
        reporter.say(f"Finished {finished} of {len(runs)} runs. The survey's folder is {survey.out}")
    return result


def _claim_files(survey: SurveyPlan, summaries: Iterable[Summary], guard: Guard) -> None:
    """Refuses, before anything runs, a file of the survey's own that would replace an input or be a run's folder."""
    owners = {LOG: "the run itself"} | {file: summary.name for summary in summaries for file in summary.files}
    for case in survey.cases:
        if case.name.casefold() in owners:
            raise InputError(f"--each: '{case.name}' is the name of one of the survey's own files. Rename that run.")
    for file, owner in owners.items():
        guard.allow(survey.out / file, owner)
