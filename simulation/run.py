"""One simulation as a sequence of rounds, each a pure function from state to state.

Round lengths depend only on the scenario and on how many came before, so the same seed gives the
same histogram for any number of workers, and across any stop and resume.

A warm-up is not recorded at all. After it, histograms are kept by epochs that double in length,
and only the last four are pooled, so the first 6 to 12% of any run is discarded as burn-in.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simulation import ensemble
from simulation.ensemble import GROUPS, Plan
from simulation.histogram import MOST_ERROR, Histogram, judge, pool
from simulation.lanes import LANES, STRIDE, Words
from simulation.workers import Workers
from solvers.compiled import Floats
from solvers.scenario import AnyScenario

EVENTS_PER_RECORD = GROUPS * LANES * STRIDE

_EPOCHS = 4
_LONGEST_ROUND = 2**14
_WARM_UP_LIFETIMES = 100


class Progress(NamedTuple):
    """How far a run has come. No field ever moves backwards."""

    time: float = 0.0
    records: int = 0
    least_error: float = 1.0
    """The lowest error of any round at which the run had converged."""


class Goal(NamedTuple):
    """Stop at a simulated time, an error or a number of events, whichever comes first."""

    time: float | None = None
    error: float | None = None
    events: float | None = None

    def is_met(self, progress: Progress) -> bool:
        return self.share(progress) >= 1

    def share(self, progress: Progress) -> float:
        """Roughly how much of the work is done. Error falls as the root of the work."""
        return max(
            progress.time / (self.time or math.inf),
            progress.records * EVENTS_PER_RECORD / (self.events or math.inf),
            ((self.error or 0.0) / progress.least_error) ** 2,
        )


@dataclass(frozen=True, eq=False)
class Run:
    states: Floats
    words: Words
    warm_up_left: int
    times: Floats
    """Time spent, by epoch, group and protein count."""
    bound_times: Floats
    epoch_start: int
    progress: Progress
    before: Progress
    """Progress one round earlier. A goal that it had met cannot be resumed from this state."""

    def histogram(self, seed: int) -> Histogram | None:
        if not self.progress.records:
            return None
        times = np.asarray(self.times.sum(axis=0))
        used = np.flatnonzero(times.any(axis=0))[-1] + 1
        return pool(times[:, :used], float(self.bound_times.sum()), self.progress.time, seed)


def _warm_up(plan: Plan) -> int:
    steps = _WARM_UP_LIFETIMES * plan.lifetime * plan.event_rate
    return int(min(max(steps, 2**14), 2**23)) // STRIDE


def begin(scenario: AnyScenario, plan: Plan, seed: int) -> Run:
    states, words = ensemble.start(scenario, seed)
    times, bound_times = np.zeros((_EPOCHS, GROUPS, 1)), np.zeros(_EPOCHS)
    return Run(states, words, _warm_up(plan), times, bound_times, 0, Progress(), Progress())


def next_round(run: Run, plan: Plan, workers: Workers) -> Run:
    done = run.progress.records
    records = min(run.warm_up_left or max(done // 16, 8), _LONGEST_ROUND)
    shares = np.array_split(np.arange(GROUPS), min(workers.count, GROUPS))
    chunks = workers.map(
        ensemble.run_chunk,
        [(plan.scheme, plan.rates, run.states[own], run.words[own], records) for own in shares],
    )
    states, words = (np.concatenate([chunk[part] for chunk in chunks]) for part in (0, 1))
    run = replace(run, states=states, words=words)
    if run.warm_up_left:
        return replace(run, warm_up_left=run.warm_up_left - records)

    histograms = [histogram for chunk in chunks for histogram in chunk[2]]
    bins = max(run.times.shape[2], *map(len, histograms))
    times = np.pad(run.times, ((0, 0), (0, 0), (0, bins - run.times.shape[2])))
    bound_times, epoch_start = run.bound_times.copy(), run.epoch_start
    if done >= 2 * epoch_start:
        times, bound_times = np.roll(times, 1, axis=0), np.roll(bound_times, 1)
        times[0], bound_times[0], epoch_start = 0.0, 0.0, done
    for group, histogram in enumerate(histograms):
        times[0, group, : len(histogram)] += histogram
    bound_times[0] += math.fsum(bound for chunk in chunks for bound in chunk[3])

    least_error = run.progress.least_error
    if done >= _warm_up(plan):  # Earlier, a low error is more likely luck than convergence.
        error, mixed = judge(np.asarray(times.sum(axis=0)))
        if mixed and error <= MOST_ERROR:
            least_error = min(least_error, max(error, 1e-12))
    time = run.progress.time + math.fsum(float(histogram.sum()) for histogram in histograms)
    progress = Progress(time, done + records, least_error)
    return Run(states, words, 0, times, bound_times, epoch_start, progress, run.progress)
