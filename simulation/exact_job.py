"""The job that solves the master equation, one truncation at a time."""

from collections.abc import Callable
from dataclasses import dataclass

from simulation.jobs import Job, Turn
from simulation.records import Record, fields_of, with_modes
from simulation.workers import Workers
from solvers import exact
from solvers.circuit import Circuit
from solvers.exact import Attempt, Exact


@dataclass(frozen=True)
class ExactJob(Job[Exact]):
    KIND = "exact"
    VERSION = 1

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


def _with_orders(record: Record) -> Record:
    return record | {"orders": tuple(record["orders"])}
