import json
import signal
import subprocess
import threading

import pytest

from ucna_lab import two_colour
from ucna_lab.analyses.two_colour import example_pairs
from ucna_lab.server import analyses

pytestmark = pytest.mark.slow


def start(client, query="data=two-colour", data=None):
    return client.post(f"/api/v1/analysis?{query}", data=data or example_pairs())


def last_line(response):
    with response:
        return json.loads(response.data.splitlines()[-1])


def test_an_analysis_blocks_nobody_and_hanging_up_kills_it_and_frees_its_place(
    client, monkeypatch, tmp_path
):
    started = []

    class Watched(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            started.append(self)

    monkeypatch.setattr(subprocess, "Popen", Watched)
    monkeypatch.setattr(analyses, "_places", threading.Semaphore(2))
    long = start(client, "data=traces&half_life=1", client.get("/api/v1/example/traces").data)
    assert long.headers["X-Accel-Buffering"] == "no"
    started[0].send_signal(signal.SIGSTOP)  # So that it lasts as long as the test needs.
    short = start(client)
    refused = start(client)
    assert (refused.status_code, refused.json["error"]) == (429, analyses.BUSY)
    assert "Read 800" in client.post("/api/v1/cells?column=1", data=example_pairs()).json["account"]
    assert last_line(short)["result"]["verdict"] == two_colour(example_pairs()).verdict
    long.close()
    assert started[0].returncode is not None
    assert all(analyses._places.acquire(blocking=False) for _ in range(2))
    files = (path for path in tmp_path.rglob("*") if path.is_file())
    assert not any(example_pairs()[:40] in path.read_bytes() for path in files)


def test_bad_input_and_the_time_limit_are_named(client, monkeypatch):
    assert start(client, "data=snapshot").status_code == 400
    assert "at least 20" in last_line(start(client, data=b"a,b\n1,2\n3,5\n"))["error"]
    monkeypatch.setattr(analyses, "_SECONDS", 0)
    assert "was stopped" in last_line(start(client))["error"]
