"""The runner: one process for each cache, which does the jobs that someone is watching.

Each kind of job has a thread, so a long exact solve never holds up a histogram. Within a kind,
the viewer who has waited longest gets the next turn, however many jobs the others have asked for.
Fits share a few threads, because one step of a fit can take many seconds. Where memory is
short, the threads that solve master equations take turns.

A web worker starts this module and holds its standard input open. The runner ends when that
closes, so it cannot outlive the server; any web worker that finds none starts another.
"""

import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import orjson

from ucna_lab.simulation.jobs.compare_job import CompareJob
from ucna_lab.simulation.jobs.dish_job import DishJob
from ucna_lab.simulation.jobs.exact_job import ExactJob, OnePoolJob
from ucna_lab.simulation.jobs.fit_job import FitJob
from ucna_lab.simulation.jobs.job import Job
from ucna_lab.simulation.jobs.map_jobs import MapJob, SweepJob
from ucna_lab.simulation.jobs.queue import MAX_JOBS, Ticket, TicketQueue
from ucna_lab.simulation.jobs.resources import cores, solves_at_once, web_workers
from ucna_lab.simulation.jobs.simulation_job import SimulationJob
from ucna_lab.simulation.jobs.store import Store
from ucna_lab.simulation.jobs.time_jobs import CorrelateJob, EvolveJob, HysteresisJob
from ucna_lab.simulation.jobs.workers import ClusterError, Workers, worker_pool
from ucna_lab.solvers.blas import one_thread
from ucna_lab.solvers.errors import InputError

Kinds = Sequence[type[Job[Any]]]

THREADS: tuple[tuple[Kinds, int], ...] = (
    *(((kind,), 1) for kind in (SimulationJob, ExactJob, OnePoolJob, MapJob, SweepJob)),
    ((FitJob, CompareJob), 3),
    ((EvolveJob, CorrelateJob), 1),
    ((HysteresisJob,), 1),
    ((DishJob,), 1),
)
"""The kinds of job that share threads, and how many threads they have."""

RETRY_SECONDS = 7.0
"""How long a passing problem is shown. It outlasts one attempt to reach a cluster."""
_SCAN_SECONDS = 0.03
_SWEEP_SECONDS = 2.0

logger = logging.getLogger(__name__)


class FairScheduler:
    """Chooses whose turn it is. A shared job counts as a turn for everyone who watches it."""

    def __init__(self) -> None:
        self._served: dict[str, int] = {}
        self._turns = 0

    def choose(self, tickets: list[Ticket]) -> list[Ticket]:
        """All the tickets for the job that goes next."""
        present = {name for ticket in tickets for name in (ticket.viewer, ticket.job)}
        # A newcomer joins at the back, or a stream of new names could starve those who wait.
        self._served = {name: self._served.get(name, self._turns) for name in present}
        first = min(tickets, key=lambda t: (self._served[t.viewer], self._served[t.job]))
        chosen = [ticket for ticket in tickets if ticket.job == first.job]
        self._turns += 1
        for name in (first.job, *(ticket.viewer for ticket in chosen)):
            self._served[name] = self._turns
        return chosen


class MemoryBudget:
    """Room for so many of the largest exact solves, shared by all the runner's threads."""

    def __init__(self, solves: int) -> None:
        self.solves = solves
        self._free, self._next_in_line = threading.Semaphore(solves), threading.Lock()

    @contextmanager
    def reserved(self, solves: int) -> Iterator[None]:
        """Wait for room. A thread that has just had its turn cannot overtake one that waits."""
        if solves:
            with self._next_in_line:
                for _ in range(solves):
                    self._free.acquire()
        try:
            yield
        finally:
            if solves:
                self._free.release(solves)


class ThreadGroup:
    """What the threads that serve the same kinds of job share. No job goes to two at once."""

    def __init__(self, kinds: Kinds, store: Store) -> None:
        self.kinds = {kind.KIND: kind for kind in kinds}
        self.tickets = TicketQueue(store.home)
        self.wake_event = threading.Event()
        self._fair_scheduler, self._lock = FairScheduler(), threading.Lock()
        self._running: set[str] = set()

    def waiting(self) -> list[Ticket]:
        return [ticket for ticket in self.tickets.current() if ticket.kind in self.kinds]

    @contextmanager
    def next_job(self) -> Iterator[tuple[list[Ticket], int]]:
        """The tickets of the job that this thread now holds, if any, and how many wait in all."""
        with self._lock:
            waiting = self.waiting()
            free = [ticket for ticket in waiting if ticket.job not in self._running]
            chosen = self._fair_scheduler.choose(free) if free else []
            held = {ticket.job for ticket in chosen}
            self._running |= held
        try:
            yield chosen, len(waiting)
        finally:
            with self._lock:
                self._running -= held


def serve_turn(job: Job[Any], store: Store, workers: Workers, waiting: int = 1) -> bool:
    """Advance a job by one turn, and say whether its tickets can be closed."""
    if job.stored(store).done:
        return True
    try:
        # Turns shorten as the queue grows, so that every job soon has something to show.
        turn = job.take_turn(job.load_state(store), workers, min(5 / waiting, 1))
    except ClusterError:
        raise
    except InputError as error:
        store.put(f"problem:{job.key}", {"text": str(error), "final": True}, 600)
        return True
    if not job.save(store, turn):
        _report_temporary_problem(store, job.key, "The cache has no room for this result.")
        return True
    return turn.done


def _report_temporary_problem(store: Store, key: str, text: str) -> None:
    store.put(f"problem:{key}", {"text": text, "final": False}, RETRY_SECONDS)


def _work(
    group: ThreadGroup, store: Store, count: int | None, scheduler: str | None, budget: MemoryBudget
) -> None:
    tickets = group.tickets
    if not any(kind.USES_CLUSTER for kind in group.kinds.values()):
        count, scheduler = 1, None
    solves = 0
    if not scheduler and SimulationJob.KIND not in group.kinds:  # A simulation needs a few MB.
        solves = count = min(count or cores(), budget.solves)
    stranded: deque[str] = deque(maxlen=MAX_JOBS)  # Told again until there are workers.
    while True:
        chosen: list[Ticket] = []
        try:
            with worker_pool(count, scheduler) as workers:
                stranded.clear()
                while True:
                    with group.next_job() as (chosen, waiting):
                        record = tickets.read(chosen[0]) if chosen else None
                        if record is not None:
                            job = group.kinds[chosen[0].kind](**record["fields"])
                            with budget.reserved(solves):
                                if serve_turn(job, store, workers, waiting):
                                    tickets.close(chosen)
                    if record is None:
                        group.wake_event.clear()
                        group.wake_event.wait()
        except Exception as error:
            text = str(error)
            if not isinstance(error, ClusterError):
                logger.exception("A %s job failed.", " or ".join(group.kinds))
                text = "The computation failed on the server, and will be tried again."
            failed = chosen or group.waiting()
            stranded.extend({ticket.job for ticket in failed} - set(stranded))
            for key in stranded:
                _report_temporary_problem(store, key, text)
            with suppress(OSError):
                tickets.close(failed)
            time.sleep(0.5)


def _wake_threads(groups: Sequence[ThreadGroup], store: Store) -> None:
    """Wake the threads that have work, so that idle ones need not each look for it."""
    tickets = TicketQueue(store.home)
    while True:
        wanted = {ticket.kind for ticket in tickets.current()}
        for group in groups:
            if wanted & group.kinds.keys():
                group.wake_event.set()
        time.sleep(_SCAN_SECONDS)


def _sweep(store: Store) -> None:
    while True:
        store.sweep()
        time.sleep(_SWEEP_SECONDS)


def main(directory: str, size_limit: int, count: int | None, scheduler: str | None) -> None:
    def start(task: Callable[..., None], *arguments: object) -> None:
        threading.Thread(target=task, args=arguments, daemon=True).start()

    if hasattr(os, "nice"):
        os.nice(10)  # Web workers get the processor first, so that sliders stay quick.
    one_thread()
    store = Store(Path(directory), size_limit)
    groups = {ThreadGroup(kinds, store): threads for kinds, threads in THREADS}
    budget = MemoryBudget(solves_at_once(processes=web_workers() + 1))
    start(_wake_threads, list(groups), store)
    start(_sweep, store)
    for group, threads in groups.items():
        for _ in range(threads):
            start(_work, group, store, count, scheduler, budget)
    with suppress(KeyboardInterrupt):
        sys.stdin.buffer.read()
    os._exit(0)  # Snapshots are whole or absent, so there is nothing to finish.


if __name__ == "__main__":
    main(*orjson.loads(sys.argv[1]))
