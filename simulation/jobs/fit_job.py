"""The job that fits a sample. It holds only a histogram, and its records expire within minutes."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property

from ucna_lab.simulation.jobs.job import Job, Turn
from ucna_lab.simulation.jobs.records import Record
from ucna_lab.simulation.jobs.workers import Workers
from ucna_lab.solvers.inference.result import Fit, conclude
from ucna_lab.solvers.inference.sample import read_sample
from ucna_lab.solvers.inference.stages import Problem, advance
from ucna_lab.solvers.model.scenario import Scenario


@dataclass(frozen=True)
class FitJob(Job[Fit]):
    """`owner` is part of the job's name, so one viewer's fit is never found by another."""

    KIND = "fit"
    VERSION = 5
    KEEP_SECONDS = 600

    sample: Record
    scenario: Record
    free: tuple[str, ...]
    ranks: bool
    owner: str

    @classmethod
    def of(cls, problem: Problem, owner: str = "") -> "FitJob":
        return cls(
            asdict(problem.sample), problem.scenario.to_dict(), problem.free, problem.ranks, owner
        )

    @cached_property
    def _problem(self) -> Problem:
        return Problem(
            read_sample(self.sample), Scenario(**self.scenario), tuple(self.free), self.ranks
        )

    def turn(self, state: Record | None, workers: Workers, is_over: Callable[[], bool]) -> Turn:
        progress, stages = state or {}, self._problem.stages()
        while True:
            progress = advance(self._problem, progress)
            share = sum(stage in progress for stage in stages) / len(stages)
            if share == 1:
                model, best = self._problem.model(progress)
                return Turn(
                    None, {"progress": progress, "shares": model.shares_at(best.values)}, 1.0, True
                )
            if is_over():
                return Turn(progress, None, share, False)

    def decode(self, result: Record) -> Fit:
        return conclude(self._problem, **result)
