"""Timing and reporting for the benchmarks. Run them while the machine does nothing else."""

import os
import platform
import statistics
import time
from pathlib import Path

from ucna_lab.files.tables import table
from ucna_lab.solvers.blas import one_thread

one_thread()


def median_seconds(action, repeats=5, clock=time.perf_counter):
    action()
    times = []
    for _ in range(repeats):
        start = clock()
        action()
        times.append(clock() - start)
    return statistics.median(times)


def side_by_side(*actions, rounds=11):
    """Each action's median time. They take turns, so that a slow spell of the machine hits all."""
    times = [[median_seconds(action, 1) for action in actions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def timed(action, clock=time.perf_counter):
    """What the action returns, and how long it took."""
    start = clock()
    return action(), clock() - start


def report(title, header, rows):
    print(
        f"\n{title}\n\n{table(header, [[str(cell) for cell in row] for row in rows])}", flush=True
    )


def describe_machine():
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    names = [line.split(":")[1].strip() for line in text.splitlines() if "model name" in line]
    vectors = "AVX-512" if "avx512f" in text else "no AVX-512"
    name = names[0] if names else platform.processor()
    print(f"{name}, {os.cpu_count()} cores, {vectors}, Python {platform.python_version()}")
