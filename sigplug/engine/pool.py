"""Workers that are processes on this machine."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack

from sigplug.engine.failures import RunError
from sigplug.engine.job import Job
from sigplug.engine.outcome import Outcome
from sigplug.engine.shot_pass import lost, process
from sigplug.engine.spool import Claim
from sigplug.engine.threads import pin_environment, single_threaded
from sigplug.engine.workers import Workers, deserialise, serialise

_ATTEMPTS = 2
_QUEUED = 2
"""Shots given to a worker at once, so that it need not wait while the last is joined."""
_jobs: list[Job] = []
_limits = ExitStack()


def _start() -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    _limits.enter_context(single_threaded())
    return os.getpid()


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _receive(payload: bytes) -> None:
    _jobs.append(deserialise(payload))


def _process(position: int) -> Outcome:
    return process(_jobs[0], position)


class _Worker:
    """An executor of one process, so that a death is laid to the shot that caused it, and harms no other."""

    def __init__(self) -> None:
        # Forking is unsafe once BLAS or numba has threads, and a fork would keep the run's locks after a kill.
        self.executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), pin_environment)
        self.started = self.executor.submit(_start)
        self.queue: deque[tuple[int, Future[Outcome]]] = deque()

    def receive(self, payload: bytes) -> None:
        try:
            self.started.result()
            self.executor.submit(_receive, payload).result()
        except BrokenProcessPool:
            raise RunError(
                'A worker died as it started. In a script, call sigplug.run under `if __name__ == "__main__":`.'
            ) from None

    def submit(self, position: int) -> None:
        try:
            future = self.executor.submit(_process, position)
        except BrokenProcessPool as error:
            future = Future()
            future.set_exception(error)
        self.queue.append((position, future))

    def close(self) -> None:
        if self.started.done() and not self.started.exception():
            for child in multiprocessing.active_children():
                if child.pid == self.started.result():
                    child.kill()
        self.executor.shutdown(cancel_futures=True)


class LocalPool(Workers):
    def __init__(self, count: int) -> None:
        self._workers = [_Worker() for _ in range(count)]
        self._deaths: Counter[int] = Counter()

    def begin(self, job: Job, claim: Claim) -> None:
        self._job, self._payload = job, serialise(job)
        for worker in self._workers:
            worker.receive(self._payload)

    def capacity(self) -> int:
        return _QUEUED * len(self._workers)

    def submit(self, position: int) -> None:
        min(self._workers, key=lambda worker: len(worker.queue)).submit(position)

    def collect(self) -> Outcome:
        while True:
            heads = {worker.queue[0][1]: worker for worker in self._workers if worker.queue}
            worker = heads[wait(heads, return_when=FIRST_COMPLETED).done.pop()]
            position, future = worker.queue.popleft()
            try:
                return future.result()
            except BrokenProcessPool:
                self._deaths[position] += 1
                self._replace(worker)
                if self._deaths[position] == _ATTEMPTS:
                    return lost(self._job, position)
                self.submit(position)

    def _replace(self, dead: _Worker) -> None:
        dead.close()
        worker = self._workers[self._workers.index(dead)] = _Worker()
        worker.receive(self._payload)
        for position, _ in dead.queue:
            worker.submit(position)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
