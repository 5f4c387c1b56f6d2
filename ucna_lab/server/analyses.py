"""Analyses that need an upload's own values, each in a process of its own.

The runner's queue is on disk, where an upload must not go. So the upload goes to this module
through a pipe, and lines of JSON come back: {"share": 0 to 1} a few times a second, and then
{"result": ...} or {"error": text}. When the browser hangs up, the next line fails to reach it,
and the process is killed.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress

import orjson
from flask import Response

from ucna_lab.api.time_lapse import analyse
from ucna_lab.files.formats import to_json
from ucna_lab.locations import IMPORT_ROOT
from ucna_lab.server import uploads
from ucna_lab.server.guards import admitted
from ucna_lab.solvers.blas import one_thread
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.inference.two_colours import split_noise
from ucna_lab.solvers.model.scenario import read_choice

PLACES = 3
"""For each web worker. An analysis holds one of its threads, and the rest must serve pages."""
BUSY = "The server is busy with other analyses."

_SECONDS = 600
_WAIT_SECONDS = 0.5
_BEAT_SECONDS = 0.3

_places = threading.Semaphore(PLACES)


def stream_analysis(read_body: Callable[[], bytes], options: uploads.Options) -> Response:
    """The body is read only once there is a place, which bounds the uploads in memory."""
    read_choice(uploads.one(options, "data") or "", uploads.KINDS[1:], "data")
    with ExitStack() as held:
        held.enter_context(admitted(_places, _WAIT_SECONDS, BUSY, retry_after=3))
        data, pipe = read_body(), subprocess.PIPE
        command = [sys.executable, "-m", __name__]
        process = held.enter_context(
            subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=IMPORT_ROOT)
        )
        held.callback(process.kill)
        deadline = threading.Timer(_SECONDS, process.kill)
        deadline.daemon = True
        deadline.start()
        held.callback(deadline.cancel)
        assert process.stdin
        with suppress(BrokenPipeError), process.stdin as stdin:
            stdin.write(orjson.dumps(options) + b"\n")
            stdin.write(data)
        headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
        response = Response(_lines(process), mimetype="application/x-ndjson", headers=headers)
        response.call_on_close(held.pop_all().close)
    return response


def _lines(process: subprocess.Popen[bytes]) -> Iterator[bytes]:
    yield from process.stdout or ()
    if status := process.wait():
        stopped = (
            f"This needs more memory, or longer than {_SECONDS // 60} minutes, so it was stopped."
        )
        failed = "The analysis failed on the server. Its log has the details."
        advice = f"{stopped} Use fewer cells, or the command line."
        yield to_json({"error": advice if status < 0 else failed})


def _analyse(data: bytes, options: uploads.Options, progress: Callable[[float], None]) -> object:
    if uploads.kind_of(options) == "two-colour":
        pairs = uploads.read_pairs(data, options)
        return split_noise(pairs.values, pairs.weights, pairs.names)
    half_life = uploads.read_half_life(uploads.one(options, "half_life") or "")
    if half_life is None:
        raise InputError("Give the protein's half-life, in the unit of the file's times.")
    return analyse(uploads.read_tracks(data, options), half_life, progress)


def _main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    one_thread()
    latest, is_over = {"share": 0.0}, threading.Event()

    def send(message: object) -> None:
        try:
            sys.stdout.buffer.write(to_json(message))
            sys.stdout.buffer.flush()
        except OSError:
            os._exit(1)  # The web worker has gone.

    def beat() -> None:
        while not is_over.wait(_BEAT_SECONDS):
            send(latest)

    options, data = orjson.loads(sys.stdin.buffer.readline()), sys.stdin.buffer.read()
    heart = threading.Thread(target=beat)
    heart.start()
    try:
        last = {"result": _analyse(data, options, lambda share: latest.update(share=share))}
    except InputError as error:
        last = {"error": str(error)}
    finally:
        is_over.set()
        heart.join()
    send(last)


if __name__ == "__main__":
    _main()
