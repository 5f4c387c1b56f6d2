"""Where chunks of work run: local threads, or a Dask cluster, behind one executor interface."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from ucna_lab.simulation.jobs import same_code
from ucna_lab.solvers.errors import InputError, quoted

Result = TypeVar("Result")

CONNECT_SECONDS = 5
CHUNK_SECONDS = 120
_MAX_NAMED = 3


class ClusterError(InputError):
    """The cluster cannot be used at present. Asking again later may work."""


class Started(NamedTuple, Generic[Result]):
    result: Callable[[], Result]
    cancel: Callable[[], object]


@dataclass(frozen=True)
class Workers:
    """With no executor, chunks run in the calling thread."""

    count: int = 1
    executor: Executor | None = None
    is_cluster: bool = False

    def start(self, chunk: Callable[..., Result], *arguments: Any) -> Started[Result]:
        """With no executor, the chunk runs only when its result is asked for."""
        if self.executor is None:
            return Started(partial(chunk, *arguments), lambda: None)
        if self.is_cluster:
            return _start_on_cluster(self.executor, chunk, arguments)
        future = self.executor.submit(chunk, *arguments)
        return Started(future.result, future.cancel)

    def map(self, chunk: Callable[..., Result], calls: Sequence[tuple[Any, ...]]) -> list[Result]:
        """The result of each call, in order."""
        started = [self.start(chunk, *arguments) for arguments in calls]
        return [each.result() for each in started]


def _start_on_cluster(
    executor: Executor, chunk: Callable[..., Result], arguments: tuple[Any, ...]
) -> Started[Result]:
    """Every chunk checks its worker, since workers may join at any time."""
    with _explained():
        future = executor.submit(same_code.guarded(chunk, arguments))

    def result() -> Result:
        found: Result
        with _explained():  # Dask itself repeats a call whose worker has died.
            refusal, found = future.result(CHUNK_SECONDS)
        _refuse([refusal])
        return found

    return Started(result, future.cancel)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise ClusterError(
            f"The cluster did not finish its work ({type(error).__name__}). Check that the "
            "scheduler is up, and that it and its workers have the same Python and Dask as here."
        ) from error


def _refuse(refusals: Iterable[str]) -> None:
    """Raise if any worker was refused. An empty text stands for one that was not."""
    if reasons := sorted(filter(None, refusals)):
        if others := len(reasons[_MAX_NAMED:]):
            reasons[_MAX_NAMED:] = [f"Other workers refused: {others}."]
        advice = "Stop each such worker, or install this version there and restart it."
        raise ClusterError(" ".join([*reasons, advice]))


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def worker_pool(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`count` workers, by default all that there are. Kernels release the GIL, so threads do."""
    if scheduler:
        with _cluster(scheduler, count) as workers:
            yield workers
    elif (count := count or cores()) == 1:
        yield Workers()
    else:
        with ThreadPoolExecutor(count) as executor:
            yield Workers(count, executor)


@contextmanager
def _cluster(address: str, count: int | None) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            "A scheduler needs dask.distributed. Install the cluster extra: "
            "pip install '.[cluster]' in the UCNA Lab folder."
        ) from None
    connect: Callable[..., Any] = Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"No Dask scheduler answers at {quoted(address)}.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise ClusterError(f"The Dask scheduler at {quoted(address)} has no workers.") from None
        with _explained():  # A worker that does not answer now is still checked by its chunks.
            refusals = client.run(same_code.inspector(), on_error="ignore")
        _refuse(refusals.values())
        threads = sum(client.nthreads().values())
        yield Workers(count or threads, client.get_executor(pure=False), is_cluster=True)
