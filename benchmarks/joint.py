"""How often `series` names the true change and `course` covers the half-life, and their cost."""

import sys
import tracemalloc
from collections import Counter

import numpy as np

import ucna_lab
from benchmarks.measuring import describe_machine, report, timed
from tests.simulated_cells import as_csv, bursty, induced

CHANGES = ((), ("frequency",), ("size",), ("frequency", "size"))


def between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def named_changes(random):
    outcomes = Counter()
    for index in range(60):
        truth, count = CHANGES[index % 4], int(random.integers(3, 8))
        bursts = between(random, 0.8, 6)
        burst = between(random, 1.5, 10)
        cells = int(random.choice([200, 400, 800]))
        often, larger = (
            between(random, 2, 6) ** (np.linspace(0, 1, count) * (each in truth))
            for each in CHANGES[3]
        )
        samples = [
            bursty(random, bursts * burst * f * s, burst * s, cells)
            for f, s in zip(often, larger, strict=True)
        ]
        found = ucna_lab.series(samples).changed
        outcomes[
            "the true change"
            if found == truth
            else "cannot tell"
            if found is None
            else "a wrong one"
        ] += 1
    return [
        [f"of 60 series: {name}", outcomes[name]]
        for name in ("the true change", "cannot tell", "a wrong one")
    ]


def claimed_from_days(random):
    claims = 0
    for _ in range(60):
        groups = int(random.integers(2, 5))
        days = int(random.integers(2, 5))
        spread = between(random, 0.1, 0.4)
        member = np.repeat(np.arange(groups * days), 200)
        often, larger = random.lognormal(
            0, [[spread], [spread * random.integers(2) / 2]], (2, groups * days)
        )[:, member]
        data = as_csv(
            strain=member // days,
            day=member % days,
            n=bursty(random, 12 * often * larger, 4 * larger),
        )
        claims += bool(ucna_lab.series(data, "n", by="strain", replicate="day").changed)
    return [["of 60 with only the day changed: a change is claimed", claims]]


def covered_half_lives(random):
    covered, times = 0, np.repeat([0, 10, 20, 40, 60, 90, 120, 180], 200)
    for _ in range(40):
        half_life = between(random, 12, 60)
        change = {random.choice(["often", "larger"]): between(random, 3, 8)}
        counts = induced(
            random,
            times,
            half_life,
            between(random, 1, 4),
            between(random, 2, 6),
            until=random.choice([50, np.inf]),
            **change,
        )
        found = ucna_lab.course(as_csv(t=times, n=counts), "n", time="t").half_life
        covered += (found.low or 0) <= half_life <= (found.high or np.inf)
    return [["of 40 courses: the half-life's interval covers the truth", covered]]


def costs(random):
    draws = [bursty(random, 8 * fold, 5, 350) for fold in np.tile(np.geomspace(1, 5, 6), 10)]
    one = np.median([timed(lambda each=each: ucna_lab.compare(each))[1] for each in draws[:6]])
    rows = []
    for count in (6, 20, 60):
        seconds = timed(lambda count=count: ucna_lab.series(draws[:count]))[1]
        tracemalloc.start()
        ucna_lab.series(draws[:count])
        rows.append(
            [count, f"{seconds / one:.1f}", f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB"]
        )
        tracemalloc.stop()
    report(
        "The cost of a series",
        ["samples", f"time over one compare ({one:.2f} s)", "peak allocated"],
        rows,
    )


if __name__ == "__main__":
    describe_machine()
    random = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
    rows = [*named_changes(random), *claimed_from_days(random), *covered_half_lives(random)]
    report("Simulated samples of a bursting gene", ["outcome", "count"], rows)
    costs(random)
