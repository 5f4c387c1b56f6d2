"""Chooses gunicorn's worker: ours, unless the private parts that it builds on have changed."""

import sys
from collections.abc import Iterator
from inspect import signature
from pkgutil import resolve_name

OURS, STOCK = "ucna_lab.server.gunicorn_worker.GatheringWorker", "gthread"

_CHECKED_RELEASE = 27
_WORKER, _CONNECTION = (f"gunicorn.workers.gthread:{name}" for name in ("ThreadWorker", "TConn"))
_METHODS = {
    _WORKER: {
        "load_wsgi": 0,
        "accept": 1,
        "enqueue_req": 1,
        "handle": 1,
        "handle_request": 2,
        "finish_request": 2,
        "on_pending_socket_readable": 2,
        "murder_pending": 0,
        "murder_keepalived": 1,
    },
    _CONNECTION: {"init": 0, "close": 1},
    "gunicorn.workers.gthread:PollableMethodQueue": {"defer": 2},
    "gunicorn.http.unreader:Unreader": {"take_buffered": 0, "unread": 1},
}
"""The methods that ours calls or replaces, and how many arguments each has."""
_ATTRIBUTES = {
    _WORKER: "tpool poller method_queue pending_conns keepalived_conns nr_conns worker_connections",
    _CONNECTION: "sock parser timeout",
}


def _changes() -> Iterator[str]:
    if (release := resolve_name("gunicorn:version_info")[0]) != _CHECKED_RELEASE:
        yield f"it is release {release}"
    for owner, methods in _METHODS.items():
        found = resolve_name(owner)
        for name, count in methods.items():
            if len(signature(getattr(found, name)).parameters) != count + 1:
                yield f"{name} has other arguments"
        for name in _ATTRIBUTES.get(owner, "").split():
            if name not in found.__init__.__code__.co_names:
                yield f"{name} is gone"


def worker_class() -> str:
    """The name to give gunicorn. Falling back to its own worker prints a warning."""
    try:
        change = next(_changes(), None)
    except (AttributeError, ImportError, TypeError, ValueError) as error:
        change = str(error)
    if change is None:
        return OURS
    print(
        f"Warning: this gunicorn differs from the one that was tested ({change}), so its stock "
        "worker is used, which slow clients can hold up. Put a proxy in front, or run: "
        f"pip install 'gunicorn=={_CHECKED_RELEASE}.*'",
        file=sys.stderr,
    )
    return STOCK
