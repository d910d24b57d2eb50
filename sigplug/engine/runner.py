"""Runs a plan from start to end."""

from __future__ import annotations

import json
from collections import deque
from contextlib import closing, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sigplug.deck.layout import LOG
from sigplug.deck.plan import Plan, Step
from sigplug.engine import manifest
from sigplug.engine.earlier_run import set_aside
from sigplug.engine.guard import Guard
from sigplug.engine.job import Job
from sigplug.engine.journal import Journal
from sigplug.engine.ledger import Ledger, clear
from sigplug.engine.line_pass import LinePass
from sigplug.engine.omissions import omissions
from sigplug.engine.outcome import Outcome
from sigplug.engine.reporter import Reporter, verdict
from sigplug.engine.run_folder import RunFolder, report_of
from sigplug.engine.selection import Shots, parse_shots
from sigplug.engine.store import Store
from sigplug.engine.threads import single_threaded, usable_cores
from sigplug.engine.workers import ThisProcess, Workers
from sigplug.errors import InputError, ShotError, SigplugError
from sigplug.processes import return_freed_memory

_LEAD = 16
"""How many shots each worker may get ahead of the oldest unfinished one. It bounds the extra disk."""


def execute(
    plan: Plan,
    *,
    shots: Shots = None,
    jobs: int | None = 1,
    resume: bool = False,
    scheduler: str | None = None,
    quiet: bool = False,
) -> RunFolder:
    """Runs a checked deck. The arguments are those of `sigplug.run`."""
    ranges, reporter = parse_shots(shots), Reporter(plan.out / LOG, quiet)
    with closing(start_workers(plan, jobs, scheduler, reporter)) as workers:
        return run_line(plan, ranges, workers, reporter, resume)


def run_line(
    plan: Plan, shots: list[range] | None, workers: Workers, reporter: Reporter, resume: bool, in_survey: bool = False
) -> RunFolder:
    """A run `in_survey` leaves the workers ready for the next, and is not touched if it is resumed when finished."""
    store = Store(plan.out)
    if store.survey.exists():
        raise InputError(f"{plan.out} holds the runs of --each. Give this run another folder with --set out=DIR.")
    protected = [*plan.inputs, *plan.plugins.files, *([plan.file] if plan.file else [])]
    with Guard(store, protected) as guard, single_threaded():
        guard.lock_folder()
        for step in plan.flow.all_steps():
            for path in step.outputs:
                guard.lock_file(path)
        _Run(plan, guard, workers, reporter, in_survey).run(shots, resume)
    return RunFolder(plan.out)


def start_workers(plan: Plan, jobs: int | None, scheduler: str | None, reporter: Reporter) -> Workers:
    """The workers that the options ask for. They serve any plan with the same plugins."""
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}.")
    if scheduler is not None:
        if jobs not in (None, 1):
            raise InputError("Give --jobs or --scheduler, not both: a cluster has its own number of workers.")
        if find_spec("distributed") is None:
            raise InputError("--scheduler needs dask. Install it with: pip install 'sigplug[cluster]'")
        from sigplug.engine.cluster import Cluster

        return Cluster(scheduler, plan, reporter.say)
    if jobs is not None and jobs > 1:
        from sigplug.engine.pool import LocalPool

        return LocalPool(jobs)
    return ThisProcess(jobs or usable_cores())


class _Run:
    def __init__(self, plan: Plan, guard: Guard, workers: Workers, reporter: Reporter, in_survey: bool) -> None:
        self._plan, self._guard, self._workers, self._reporter = plan, guard, workers, reporter
        self._store, self._line, self._in_survey = Store(plan.out), LinePass(plan, reporter), in_survey
        self._release_workers = workers.end if in_survey else workers.close

    def run(self, shots: list[range] | None, resume: bool) -> None:
        if resume and self._in_survey and self._is_finished(shots):
            self._reporter.say("It is finished, and nothing has changed.")
            return
        job = self._line.prepare(shots)
        for path in self._line.inputs:
            self._guard.protect(path)
        planned = [int(entry.number) for entry in job.entries]
        self._header = manifest.describe(self._plan, self._line.inputs, shots, planned, self._line.warnings)
        if not resume:
            self._mention_unfinished()
        if not (resume and self._take_up()):
            self._start_afresh()
        try:
            self._save("running")
            self._process(job)
            self._finish()
        except BaseException as error:
            self._give_up(error)
            raise

    def _is_finished(self, shots: list[range] | None) -> bool:
        """Whether the folder holds this very run, whole. It does not index the line."""
        old = manifest.read_header(self._store)
        if old is None or old["status"] != "finished":
            return False
        inputs = [*self._plan.inputs, *filter(Path.exists, map(Path, old["inputs"]))]  # stages may have added some
        new = manifest.describe(self._plan, dict.fromkeys(inputs), shots, old["planned"], [])
        return (
            old.get("asked", "unknown") == new["asked"]
            and not manifest.differences(old, new, policy_used=True)
            and all(Path(output).exists() for output in old["outputs"])
            and not Ledger(self._store, old["id"], self._guard, self._plan.policy).outputs.missing()
        )

    def _take_up(self) -> bool:
        """Continues the run that is in the folder, if there is one."""
        old, journal = manifest.read_header(self._store), Journal(self._store.journal)
        statuses = {outcome.status for outcome in journal.outcomes()} - {"failed"}
        if old is None or not statuses:
            return False
        if changes := manifest.differences(old, self._header, policy_used=statuses != {"done"}):
            remedy = "remove that folder to redo this run" if self._in_survey else "run without --resume to start again"
            raise InputError(
                "\n  ".join([f"The run in {self._plan.out} cannot be resumed, because:", *changes])
                + f"\nPut that back, or {remedy}."
            )
        self._ledger = Ledger(self._store, old["id"], self._guard, self._plan.policy)
        if lost := self._ledger.outputs.missing():
            self._line.warn(f"{lost} has been removed or changed, so there is nothing to resume.")
            return False
        self._header |= {"id": old["id"], "started": old["started"], "resumed": [*old["resumed"], manifest.now()]}
        self._reporter.open_log(afresh=False)
        total = len(old["planned"])
        self._reporter.say(f"Resuming: {total - len(self._ledger.unfinished(total))} of {total} shots are finished.")
        return True

    def _mention_unfinished(self) -> None:
        with suppress(InputError):
            old, joined = manifest.read_header(self._store), Journal(self._store.journal).joined
            if old and old["status"] != "finished" and joined:
                self._reporter.say(f"Starting again: without --resume, the unfinished run's {joined} shots are redone.")

    def _start_afresh(self) -> None:
        if kept := set_aside(self._store, self._header["planned"]):
            self._line.warn(kept)
        clear(self._store)
        self._ledger = Ledger(self._store, self._header["id"], self._guard, self._plan.policy)
        self._reporter.open_log(afresh=True)
        for key in ("deck_file", "deck", "versions"):
            self._reporter.log(f"{key}: {json.dumps(self._header[key])}")

    def _save(self, status: str, **changes: Any) -> None:
        outputs = [str(path) for path in self._ledger.outputs.published]
        self._header |= {"status": status, "seconds": self._line.seconds, "outputs": outputs, **changes}
        manifest.write(self._store, self._header, map(report_of, self._ledger.journal.outcomes()))

    def _process(self, job: Job) -> None:
        self._judge(self._ledger.join_ready())
        self._waiting, self._under_way = deque(self._ledger.unfinished(len(job.entries))), 0
        if self._waiting:
            self._workers.begin(job, self._ledger.outputs.claim)
        self._reporter.start(len(job.entries) - len(self._waiting), len(job.entries))
        while self._hand_out():
            if (outcome := self._workers.collect()) is None:
                continue
            self._under_way -= 1
            self._ledger.commit(outcome)
            self._reporter.shot(outcome)
            self._judge([outcome])
            self._hand_out()
            self._judge(self._ledger.join_ready())
        self._release_workers()
        self._reporter.stop()
        self._reporter.count_repeats()

    def _hand_out(self) -> int:
        """Gives the workers what they can take, and returns the number of shots under way."""
        count, waiting = self._workers.count(), self._waiting
        while waiting and self._under_way < count and waiting[0] < self._ledger.journal.joined + _LEAD * count:
            self._workers.submit(waiting.popleft())
            self._under_way += 1
        return self._under_way

    def _judge(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.status == "failed":
                raise self._error(outcome)
            if outcome.status != "done":
                self._reporter.bad_shot(outcome)

    def _error(self, outcome: Outcome) -> SigplugError:
        lines = [verdict(outcome.number, "failed", outcome.cause)]
        if outcome.traceback:
            lines.append(f"The traceback is in {self._plan.out / LOG}.")
        if self._ledger.journal.joined or not outcome.bad_input:
            choice = "mend the cause" if self._plan.policy.skips else "add 'on-error: skip' or a fallback to the deck"
            lines.append(f"To go on past such shots, {choice}, and run with --resume.")
        return (InputError if outcome.bad_input else ShotError)("\n".join(lines))

    def _finish(self) -> None:
        journal = self._ledger.journal
        if all(outcome.status == "skipped" for outcome in journal.outcomes()):
            first = next(journal.outcomes([0]))
            message = f"Every shot was skipped, so nothing was written. {verdict(first.number, 'failed', first.cause)}"
            raise (InputError if first.bad_input else ShotError)(message)
        self._ledger.tidy()
        left_out = self._leave_out()
        self._ledger.outputs.publish_traces(self._plan.plugins)
        self._save("finishing")
        return_freed_memory()
        self._line.finish(self._ledger.outputs, left_out, self._workers.processes)
        self._save("finished", ended=manifest.now())
        bad = sum(outcome.status != "done" for outcome in journal.outcomes())
        count = f"{journal.joined} shot{'s' * (journal.joined != 1)}{f', {bad} of them bad' if bad else ''}"
        self._reporter.say(f"Finished {count}. The run's folder is {self._plan.out}")

    def _leave_out(self) -> list[Step]:
        """Tells what optional stages refused, and discards the outputs of the steps that no shot went through."""
        if not self._plan.flow.optional_lists():
            return []
        found = omissions(self._line.job, self._ledger.journal.outcomes())
        self._header["left_out"] = [omission.described() for omission in found]
        for omission in found:
            self._line.warn(str(omission))
        steps = [step for omission in found if omission.shots is None for step in omission.steps]
        for path in self._ledger.outputs.discard({step.label: step.outputs for step in steps}):
            self._line.warn(f"{path} was from an earlier run, and has been removed.")
        return steps

    def _give_up(self, error: BaseException) -> None:
        self._reporter.stop()
        self._release_workers()
        status = "stopped" if isinstance(error, Exception) else "interrupted"
        self._reporter.log(f"The run was {status}. {error}")
        with suppress(SigplugError, OSError):
            # Only the journal knows what was joined: an interrupt may have come between it and the ledger.
            Ledger(self._store, self._header["id"], self._guard, self._plan.policy)
        with suppress(SigplugError, OSError):
            self._ledger.journal = Journal(self._store.journal)
            self._save(status, cause=str(error), ended=manifest.now())
