"""gunicorn's threaded worker, changed so that a slow or silent client holds none of its threads.

The original gives a connection a thread at once, and waits there for the request. This one gathers
the request in the event loop first. An upload is too large for that, so it is read by spare
threads, which also do the waiting when a connection is closed. A reply that the client is slow to
read is finished by the event loop too. `worker_choice` lists the private parts that this relies on.
"""

import errno
import re
import resource
import selectors
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

from ucna_lab.server.guards import MAX_BODY_BYTES, SILENCE_SECONDS
from ucna_lab.server.outbox import Outbox

_SPARE_THREADS = 96
_OTHER_FILES = 128
"""Open files kept back from connections, for the cache, the kernels and pipes."""
_WANTED_FILES = 4096
_MAX_HEAD_BYTES = 64 * 1024
_LENGTH = re.compile(rb"\r\ncontent-length:[ \t]*(\d{1,18})", re.IGNORECASE)
_BODY_COMES_LATER = re.compile(rb"\r\n(?:transfer-encoding|expect):", re.IGNORECASE)


def _missing_bytes(received: bytes) -> int | None:
    """At least how much more a request needs, or None if it cannot be gathered beforehand.

    This only chooses a thread. gunicorn's parser still judges the request.
    """
    end = received.find(b"\r\n\r\n", 0, _MAX_HEAD_BYTES)
    if end < 0:
        return 1 if len(received) < _MAX_HEAD_BYTES else None
    stated = _LENGTH.search(received, 0, end)
    length = int(stated[1]) if stated else 0
    if length > MAX_BODY_BYTES or _BODY_COMES_LATER.search(received, 0, end):
        return None
    return max(end + 4 + length - len(received), 0)


def _room_for_connections() -> int:
    """Raise the limit on open files if that is allowed, and say how many it leaves for clients."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    most = _WANTED_FILES if hard == resource.RLIM_INFINITY else min(hard, _WANTED_FILES)
    if 0 <= soft < most:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
    soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return max(soft - _OTHER_FILES, soft // 4) if soft > 0 else _WANTED_FILES


class GatheringWorker(ThreadWorker):  # type: ignore[misc]
    """For plain HTTP/1 only, which is what `serve` asks of gunicorn."""

    _warned_at = -60.0

    def load_wsgi(self) -> None:
        """Kernels that could not be saved are compiled again here, which is slow but no hang."""
        self._spare_threads = ThreadPoolExecutor(_SPARE_THREADS)
        self.worker_connections: int = min(self.worker_connections, _room_for_connections())
        is_loaded = threading.Event()

        def report_alive() -> None:
            while not is_loaded.wait(1):
                self.notify()

        threading.Thread(target=report_alive, daemon=True).start()
        try:
            super().load_wsgi()
        finally:
            is_loaded.set()

    def accept(self, listener: Any) -> None:
        try:
            super().accept(listener)
        except OSError as error:
            if error.errno not in (errno.EMFILE, errno.ENFILE):
                raise
            self._make_room()
            time.sleep(0.01)

    def _make_room(self) -> None:
        """Mark the longest idle connection, to be dropped after this round of events."""
        if time.monotonic() > self._warned_at + 60:
            self._warned_at = time.monotonic()
            self.log.warning(
                "There is no room beyond %d connections, so idle ones are dropped. The limit on "
                "open files (ulimit -n) may be the cause.",
                self.nr_conns,
            )
        if idle := self.pending_conns or self.keepalived_conns:
            idle[0].timeout = 0

    def _wait_for(self, conn: Any, event: int, resume: Any) -> None:
        conn.timeout = time.monotonic() + SILENCE_SECONDS
        self.pending_conns.append(conn)
        self.poller.register(conn.sock, event, resume)

    def enqueue_req(self, conn: Any) -> None:
        """Called for a new connection, and whenever a waiting one has more to read."""
        if not isinstance(conn.sock, Outbox):
            conn.sock = Outbox(conn.sock)
        conn.init()
        received, has_hung_up = conn.parser.unreader.take_buffered(), False
        if _missing_bytes(received):
            try:
                conn.sock.setblocking(False)
                more = conn.sock.recv(_MAX_HEAD_BYTES)
                received, has_hung_up = received + more, not more
            except OSError as error:
                has_hung_up = not isinstance(error, BlockingIOError)
        conn.parser.unreader.unread(received)
        missing = _missing_bytes(received)
        conn.is_upload = missing is None
        if has_hung_up:
            self.nr_conns -= 1
            conn.close()
        elif missing:
            self._wait_for(
                conn, selectors.EVENT_READ, partial(self.on_pending_socket_readable, conn)
            )
        else:
            threads = self._spare_threads if conn.is_upload else self.tpool
            threads.submit(self.handle, conn).add_done_callback(
                partial(self.method_queue.defer, self.finish_request, conn)
            )

    def handle_request(self, req: Any, conn: Any) -> Any:
        if conn.is_upload:
            conn.sock.settimeout(SILENCE_SECONDS)
        return super().handle_request(req, conn)

    def finish_request(self, conn: Any, fs: Future[object]) -> None:
        if conn.sock.unsent and conn.sock.fileno() >= 0:
            conn.sock.setblocking(False)
            self._wait_for(conn, selectors.EVENT_WRITE, partial(self._send_more, conn, fs))
        elif fs.cancelled() or fs.exception() or fs.result():
            super().finish_request(conn, fs)
        else:  # A graceful close waits up to 2 s for the client, which the event loop must not.
            self.nr_conns -= 1
            self._spare_threads.submit(conn.close, graceful=True)

    def _send_more(self, conn: Any, fs: Future[object], _: object) -> None:
        self.poller.unregister(conn.sock)
        self.pending_conns.remove(conn)
        try:
            conn.sock.flush()
        except OSError:
            self.nr_conns -= 1
            conn.close()
        else:
            self.finish_request(conn, fs)

    def murder_pending(self) -> None:
        if self.nr_conns >= self.worker_connections:
            self._make_room()
            self.murder_keepalived()
        if not self.alive:
            for conn in self.pending_conns:
                conn.timeout = 0
        super().murder_pending()
