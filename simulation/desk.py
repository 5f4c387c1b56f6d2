"""A web worker's side of the runner: register interest in a job, and read how far it has come."""

import atexit
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import orjson
from filelock import FileLock

from simulation.jobs import Job, Report, Result
from simulation.runner import LOCK
from simulation.store import Store
from simulation.tickets import Tickets
from solvers.errors import InputError

QUEUE_FULL = "The server's queue is full. This will start when there is room."
CACHE_UNUSABLE = "The server cannot write to its cache, which background work needs."

_RECHECK_SECONDS = 1.0


class Desk:
    def __init__(self, store: Store, workers: int | None, scheduler: str | None) -> None:
        self.store = store
        self._tickets = Tickets(store.home)
        self._arguments = [str(store.root), store.size_limit, workers, scheduler]
        self._runner: subprocess.Popen[bytes] | None = None
        self._checked = -_RECHECK_SECONDS
        self._starting = threading.Lock()
        atexit.register(self.close)

    def ask(self, job: Job[Result], viewer: str, *, watch: bool = True) -> Report[Result]:
        """The job's latest report. Watching keeps it running for a few seconds more.

        A report that is done with no result is a refusal, and its `problem` says why.
        """
        report = job.stored(self.store)
        if report.done:
            return report
        try:
            job.check()
        except InputError as error:
            return Report(done=True, problem=str(error))
        if problem := self.store.get(f"problem:{job.key}"):
            return replace(report, done=problem["final"], problem=problem["text"])
        return replace(report, problem=self._watch(job, viewer)) if watch else report

    def leave(self, viewer: str) -> None:
        """Let the viewer's jobs pause now, unless someone else watches them."""
        with suppress(OSError):
            self._tickets.withdraw(viewer)

    def _watch(self, job: Job[Result], viewer: str) -> str:
        if not self.store.is_writable():
            return CACHE_UNUSABLE
        try:
            is_queued = self._tickets.renew(job, viewer)
        except OSError:
            return CACHE_UNUSABLE
        self.ensure_runner()
        return "" if is_queued else QUEUE_FULL

    def ensure_runner(self) -> None:
        """Start a runner unless one holds the lock. If two start, the second ends by itself."""
        with self._starting:
            if time.monotonic() - self._checked < _RECHECK_SECONDS:
                return
            self._checked = time.monotonic()
            if self._runner and self._runner.poll() is None:
                return
            self.close()
            with suppress(OSError):  # Which includes finding the lock taken.
                self.store.make_home()
                with FileLock(self.store.home / LOCK, timeout=0):
                    pass
                self._runner = self._spawn()

    def _spawn(self) -> subprocess.Popen[bytes]:
        # Run from the install folder, so that no simulation.py in the user's folder is imported.
        return subprocess.Popen(
            [sys.executable, "-m", "simulation.runner", orjson.dumps(self._arguments).decode()],
            cwd=Path(__file__).parents[1],
            stdin=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )

    def close(self) -> None:
        """End the runner, if this process started it."""
        if self._runner:
            self._runner.kill()
            self._runner.communicate()
            self._runner = None
