"""A class on the real server, over loopback. It replays the page's requests, for a bounded time.

Each user loads the page, drags a slider for 2 s in every 10, and watches the simulation between.
For every ten of them, one more uploads cells and fits them, over and over. As in the browser,
each of the two channels has one request in flight.
"""

import argparse
import asyncio
import json
import os
import random
import re
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks.measuring import describe_machine, report
from tests.server import ROOT, Server, callback_body, fetch, reply_of
from ucna_lab.simulation.jobs.client import QUEUE_FULL

CACHE_MB = 64
DRAG_SECONDS, CYCLE_SECONDS, PATIENCE = 2, 10, 60
MAX_USERS, MAX_SECONDS = 500, 900
SLIDERS = {"D": (0.01, 0.4), "tau": (0.3, 3), "r_b": (380, 560), "d": (0.8, 1.3)}


class Tally:
    def __init__(self):
        self.seconds, self.counts = defaultdict(list), Counter()


class Connection:
    """One kept-alive HTTP connection. Like a browser's, it reopens if the server has closed it."""

    def __init__(self, port, tally):
        self.port, self.tally, self.stream = port, tally, None

    async def request(self, kind, path, body=b""):
        start = time.perf_counter()
        try:
            status, data = await asyncio.wait_for(self._exchange(path, body), PATIENCE)
        except (OSError, TimeoutError, asyncio.IncompleteReadError):
            status, self.stream = 0, None
        self.tally.seconds[kind].append(time.perf_counter() - start)
        self.tally.counts["errors"] += status != 200
        return data if status == 200 else None

    async def _exchange(self, path, body):
        is_reused = self.stream is not None
        self.stream = self.stream or await asyncio.open_connection("127.0.0.1", self.port)
        reader, writer = self.stream
        head = f"{'POST' if body else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\n"
        head += "Accept-Encoding: gzip\r\nContent-Type: application/json\r\n"
        try:
            writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
            headers = (await reader.readuntil(b"\r\n\r\n")).decode()
        except (ConnectionError, asyncio.IncompleteReadError):
            writer.close()
            self.stream = None
            if not is_reused:
                raise
            return await self._exchange(path, body)
        length = int(re.search(r"content-length: (\d+)", headers, re.IGNORECASE)[1])
        return int(headers.split()[1]), await reader.readexactly(length)

    async def callback(self, channel, view, **others):
        body = json.dumps(callback_body(channel, view, **others)).encode()
        data = await self.request(channel, "/_dash-update-component", body)
        reply = reply_of(data, channel) if data else {}
        self.tally.counts["errors"] += "error" in reply
        self.tally.counts["told that the queue is full"] += QUEUE_FULL in str(reply.get("updates"))
        return reply


class User:
    def __init__(self, number, port, tally, end):
        self.name, self.random, self.tally, self.end = (
            str(number),
            random.Random(number),
            tally,
            end,
        )
        self.drawing, self.following = Connection(port, tally), Connection(port, tally)
        self.view, self.is_moving, self.is_busy, self.changed = {}, False, False, asyncio.Event()

    async def visit(self, files, arrival):
        await asyncio.sleep(self.random.uniform(0, arrival))
        for path in files:
            await self.drawing.request("files", path)
        await self.drawing.callback("open", {}, viewer=self.name)
        follower = asyncio.create_task(self.follow())
        await asyncio.sleep(self.random.uniform(0, CYCLE_SECONDS))
        while time.monotonic() < self.end:
            began = time.monotonic()
            await self.drag(began)
            await asyncio.sleep(min(began + CYCLE_SECONDS, self.end) - time.monotonic())
        follower.cancel()

    async def drag(self, began):
        key = self.random.choice(list(SLIDERS))
        start, stop = (self.random.uniform(*SLIDERS[key]) for _ in range(2))
        self.is_moving = True
        while (share := (time.monotonic() - began) / DRAG_SECONDS) < 1:
            self.view = self.view | {key: f"{start + (stop - start) * share:.3g}"}
            if not self.is_busy:
                self.changed.set()
            asking = self.drawing.callback("draw", self.view, viewer=self.name, moving=True)
            reply, _ = await asyncio.gather(asking, asyncio.sleep(0.1 if self.is_busy else 0.04))
            self.is_busy = reply.get("busy", True)
        self.is_moving = False
        self.changed.set()
        self.tally.counts["pauses between drags"] += 1
        await self.drawing.callback("draw", self.view, viewer=self.name)

    async def follow(self):
        seen = self.view  # The first view follows no drag, so it is not counted.
        while True:
            self.changed.clear()
            view = self.view
            reply = await self.following.callback(
                "follow", view, viewer=self.name, moving=self.is_moving
            )
            if reply.get("overlays", {}).get("distribution", {}).get("under") and seen is not view:
                seen = view
                self.tally.counts["pauses that got a histogram"] += 1
            again = (
                reply.get("again") and not self.is_moving and reply["again"] * (1 + reply["busy"])
            )
            await asyncio.sleep(0.06)
            with suppress(TimeoutError):
                async with asyncio.timeout(again or None):
                    await self.changed.wait()


async def fitter(number, port, tally, end):
    connection, cells = Connection(port, tally), (ROOT / "assets/example-cells.csv").read_bytes()
    for attempt in range(MAX_SECONDS):
        reading = await connection.request("upload", "/api/v1/cells", cells)
        options = {"path": "fit", "viewer": f"fit {number} {attempt}"}
        options["extra"] = {"sample": json.loads(reading or "{}").get("sample")}
        while (await connection.callback("follow", {"run": "1", "free": "D,r_b"}, **options)).get(
            "again"
        ):
            if time.monotonic() > end:
                return
            await asyncio.sleep(0.8)
        tally.counts["fits finished"] += 1


async def watch_memory(server, cache, end, samples):
    while time.monotonic() < end:
        web = max(worker.memory_info().rss for worker in server.web_workers())
        runner = sum(process.memory_info().rss for process in server.runners())
        stored = await asyncio.to_thread(folder_size, cache)
        samples.append((web / 1e6, runner / 1e6, stored / 2**20))
        await asyncio.sleep(5)


def folder_size(folder):
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):  # The cache is evicting as we look.
                total += Path(parent, name).stat().st_size
    return total


def page_files(server):
    linked = re.findall(r'(?:src|href)="(/[^"]+)"', fetch(server.url).decode())
    return ["/", *dict.fromkeys(linked)]


async def classroom(server, cache, users, seconds):
    tally, samples, end = Tally(), [], time.monotonic() + seconds
    files, arrival = page_files(server), min(60, seconds / 4)
    visits = (
        User(number, server.port, tally, end).visit(files, arrival) for number in range(users)
    )
    fits = (fitter(number, server.port, tally, end) for number in range(users // 10))
    await asyncio.gather(watch_memory(server, cache, end, samples), *visits, *fits)
    return tally, np.array(samples)


def main(users=40, seconds=60, server_name="gunicorn"):
    settings = {"CACHE_MB": CACHE_MB, "SERVER": server_name}
    with tempfile.TemporaryDirectory() as cache, Server(cache, **settings) as server:
        tally, samples = asyncio.run(classroom(server, cache, users, seconds))
        tally.counts["errors"] += server.log().count("Traceback")
        is_well = json.loads(fetch(f"{server.url}healthz"))["status"]
    rows = [
        [kind, len(times), *(f"{ms:.0f} ms" for ms in np.percentile(times, [50, 95, 100]) * 1e3)]
        for kind, times in tally.seconds.items()
    ]
    report(f"{users} users for {seconds} s", ["request", "count", "median", "95%", "longest"], rows)
    thirds = np.array([part.max(axis=0) for part in np.array_split(samples, 3)])
    names = ["largest web worker, MB", "runner, MB", f"cache, of {CACHE_MB} MiB"]
    rows = [
        [name, *(f"{x:.0f}" for x in column)] for name, column in zip(names, thirds.T, strict=True)
    ]
    report("Highest in each third of the run", ["measure", "first", "second", "last"], rows)
    report("Counts", ["of", "count"], [*tally.counts.items(), ("health afterwards", is_well)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=40)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--server", choices=["gunicorn", "waitress"], default="gunicorn")
    options = parser.parse_args()
    if not (1 <= options.users <= MAX_USERS and 20 <= options.seconds <= MAX_SECONDS):
        parser.error(f"Use 1 to {MAX_USERS} users, for 20 to {MAX_SECONDS} seconds.")
    describe_machine()
    main(options.users, options.seconds, options.server)
