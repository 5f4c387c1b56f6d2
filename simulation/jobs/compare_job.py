"""The job that compares models. It holds only a histogram, and its records expire in minutes."""

from collections.abc import Callable
from dataclasses import asdict, dataclass

from ucna_lab.simulation.jobs.job import Job, Turn
from ucna_lab.simulation.jobs.records import Record
from ucna_lab.simulation.jobs.workers import Workers
from ucna_lab.solvers.inference.comparison import ModelComparison, advance, conclude, share_done
from ucna_lab.solvers.inference.sample import Sample, read_sample


@dataclass(frozen=True)
class CompareJob(Job[ModelComparison]):
    """`owner` is part of the job's name, so one viewer's result is never found by another."""

    KIND = "compare"
    VERSION = 1
    KEEP_SECONDS = 600

    sample: Record
    owner: str

    @classmethod
    def of(cls, sample: Sample, owner: str = "") -> "CompareJob":
        return cls(asdict(sample), owner)

    def turn(self, state: Record | None, workers: Workers, is_over: Callable[[], bool]) -> Turn:
        sample, progress = read_sample(self.sample), state or {}
        while True:
            progress = advance(sample, progress)
            if (found := conclude(sample, progress)).is_finished:
                return Turn(None, progress, 1.0, True)
            if is_over():
                return Turn(progress, progress, share_done(found, progress), False)

    def decode(self, result: Record) -> ModelComparison:
        return conclude(read_sample(self.sample), result)
