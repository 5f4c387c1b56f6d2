"""gunicorn's threaded worker, changed so that a slow or silent client holds none of its threads.

The original gives a connection a thread at once, and waits there for the request. This one gathers
the request in the event loop first. An upload is too large for that, so it is read by spare
threads, which also do the waiting when a connection is closed.
"""

import re
import selectors
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

from ucna_lab.server.guards import MAX_BODY_BYTES, SILENCE_SECONDS

_SPARE_THREADS = 96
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


class GatheringWorker(ThreadWorker):  # type: ignore[misc]
    """For plain HTTP/1 only, which is what `serve` asks of gunicorn."""

    def load_wsgi(self) -> None:
        """Kernels that could not be saved are compiled again here, which is slow but no hang."""
        self._spare_threads = ThreadPoolExecutor(_SPARE_THREADS)
        is_loaded = threading.Event()

        def report_alive() -> None:
            while not is_loaded.wait(1):
                self.notify()

        threading.Thread(target=report_alive, daemon=True).start()
        try:
            super().load_wsgi()
        finally:
            is_loaded.set()

    def enqueue_req(self, conn: Any) -> None:
        """Called for a new connection, and whenever a waiting one has more to read."""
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
            conn.timeout = time.monotonic() + SILENCE_SECONDS
            self.pending_conns.append(conn)
            resume = partial(self.on_pending_socket_readable, conn)
            self.poller.register(conn.sock, selectors.EVENT_READ, resume)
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
        if fs.cancelled() or fs.exception() or fs.result():
            super().finish_request(conn, fs)
        else:  # A graceful close waits up to 2 s for the client, which the event loop must not.
            self.nr_conns -= 1
            self._spare_threads.submit(conn.close, graceful=True)

    def murder_pending(self) -> None:
        if not self.alive:
            for conn in self.pending_conns:
                conn.timeout = 0
        super().murder_pending()
