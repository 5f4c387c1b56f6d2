"""The jobs that solve a master equation."""

from collections.abc import Callable
from dataclasses import dataclass

from simulation.jobs import Job, Turn
from simulation.records import Record, fields_of, with_modes
from simulation.workers import Workers
from solvers import exact
from solvers.circuit import Circuit
from solvers.distribution import Distribution
from solvers.exact import Attempt, Exact
from solvers.mrna_pool import one_pool
from solvers.scenario import MultistageProduction


@dataclass(frozen=True)
class ExactJob(Job[Exact]):
    KIND = "exact"
    VERSION = 2

    circuit: Circuit

    def check(self) -> None:
        exact.begin(Circuit(*self.circuit))

    def turn(self, state: Record | None, workers: Workers, is_over: Callable[[], bool]) -> Turn:
        circuit = Circuit(*self.circuit)
        outcome: Attempt | Exact = exact.begin(circuit)
        if state:
            outcome = Attempt(**_with_orders(state | {"circuit": circuit}))
        while isinstance(outcome, Attempt):
            outcome = exact.refine(outcome)
            if isinstance(outcome, Attempt) and is_over():
                return Turn(fields_of(outcome), None, 0.5, False)
        return self.finished(outcome)

    @staticmethod
    def finished(answer: Exact) -> Turn:
        return Turn(None, fields_of(answer), 1.0, True)

    def decode(self, result: Record) -> Exact:
        return Exact(**_with_orders(with_modes(result)))


@dataclass(frozen=True)
class OnePoolJob(Job[Distribution]):
    """Only for the paper's own presets: its cost has no limit of its own."""

    KIND = "pool"
    VERSION = 1

    scenario: Record

    def turn(self, state: Record | None, workers: Workers, is_over: Callable[[], bool]) -> Turn:
        return Turn(None, fields_of(one_pool(MultistageProduction(**self.scenario))), 1.0, True)

    def decode(self, result: Record) -> Distribution:
        return Distribution(**with_modes(result))


def _with_orders(record: Record) -> Record:
    return record | {"orders": tuple(record["orders"])}
