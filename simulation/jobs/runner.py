"""The runner: one process for each cache, which does the jobs that someone is watching.

Each kind of job has a thread, so a long exact solve never holds up a histogram. Within a kind,
the viewer who has waited longest gets the next turn, however many jobs the others have asked for.

A web worker starts this module and holds its standard input open. The runner ends when that
closes, so it cannot outlive the server; any web worker that finds none starts another.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson

from ucna_lab.simulation.jobs.exact_job import ExactJob, OnePoolJob
from ucna_lab.simulation.jobs.fit_job import FitJob
from ucna_lab.simulation.jobs.job import Job
from ucna_lab.simulation.jobs.map_jobs import MapJob, SweepJob
from ucna_lab.simulation.jobs.queue import Ticket, TicketQueue
from ucna_lab.simulation.jobs.simulation_job import SimulationJob
from ucna_lab.simulation.jobs.store import Store
from ucna_lab.simulation.jobs.workers import ClusterError, Workers, worker_pool
from ucna_lab.solvers.blas import one_thread
from ucna_lab.solvers.errors import InputError

KINDS: tuple[type[Job[Any]], ...] = (SimulationJob, ExactJob, OnePoolJob, MapJob, SweepJob, FitJob)

RETRY_SECONDS = 5.0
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
    kind: type[Job[Any]],
    wake_event: threading.Event,
    store: Store,
    count: int | None,
    scheduler: str | None,
) -> None:
    tickets, fair_scheduler = TicketQueue(store.home), FairScheduler()
    while True:
        chosen: list[Ticket] = []
        try:
            with worker_pool(count, scheduler) if kind.USES_CLUSTER else worker_pool(1) as workers:
                while True:
                    waiting = [ticket for ticket in tickets.current() if ticket.kind == kind.KIND]
                    chosen = fair_scheduler.choose(waiting) if waiting else []
                    record = tickets.read(chosen[0]) if chosen else None
                    if record is None:
                        wake_event.clear()
                        wake_event.wait()
                    elif serve_turn(kind(**record["fields"]), store, workers, len(waiting)):
                        tickets.close(chosen)
        except Exception as error:
            text = str(error)
            if not isinstance(error, ClusterError):
                logger.exception("A %s job failed.", kind.KIND)
                text = "The computation failed on the server, and will be tried again."
            failed = chosen or [ticket for ticket in tickets.current() if ticket.kind == kind.KIND]
            for ticket in failed:
                _report_temporary_problem(store, ticket.job, text)
            with suppress(OSError):
                tickets.close(failed)
            time.sleep(0.5)


def _wake_threads(wake_events: dict[str, threading.Event], store: Store) -> None:
    """Wake the threads that have work, so that idle ones need not each look for it."""
    tickets = TicketQueue(store.home)
    while True:
        for kind in {ticket.kind for ticket in tickets.current()} & wake_events.keys():
            wake_events[kind].set()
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
    wake_events = {kind.KIND: threading.Event() for kind in KINDS}
    start(_wake_threads, wake_events, store)
    start(_sweep, store)
    for kind in KINDS:
        start(_work, kind, wake_events[kind.KIND], store, count, scheduler)
    with suppress(KeyboardInterrupt):
        sys.stdin.buffer.read()
    os._exit(0)  # Snapshots are whole or absent, so there is nothing to finish.


if __name__ == "__main__":
    main(*orjson.loads(sys.argv[1]))
