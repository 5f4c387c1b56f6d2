"""The jobs that fill in a map and a sweep, coarse first."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from ucna_lab.simulation.jobs.job import Job, Turn
from ucna_lab.simulation.jobs.records import Record
from ucna_lab.simulation.jobs.workers import Workers
from ucna_lab.solvers.methods import EXACT
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.scans import maps, sweeps
from ucna_lab.solvers.scans.axes import Axis
from ucna_lab.solvers.scans.maps import RegimeMap
from ucna_lab.solvers.scans.sweeps import Sweep

_FORMULA_CELLS = 1024


@dataclass(frozen=True)
class MapJob(Job[RegimeMap]):
    KIND = "map"
    VERSION = 4
    USES_CLUSTER = True

    circuit: Circuit
    x: tuple[Any, ...]
    y: tuple[Any, ...]
    method: str
    least_mass: float
    compare: bool

    @classmethod
    def of(
        cls, circuit: Circuit, x: Axis, y: Axis, method: str, least_mass: float, compare: bool
    ) -> "MapJob":
        """The job is named by the map's first cell, so moving along the axes does not change it."""
        (corner,) = maps.circuits_of(circuit, x, y, np.zeros(1, dtype=np.int64))
        corner = corner._replace(s_b=float(f"{corner.s_b:.12g}"))
        return cls(
            corner, astuple(x), astuple(y), method, least_mass, compare and method != EXACT.name
        )

    @property
    def needs_exact(self) -> bool:
        return self.compare or self.method == EXACT.name

    def check(self) -> None:
        maps.check_grid(Axis(*self.x), Axis(*self.y), self.needs_exact)

    def turn(self, state: Record | None, workers: Workers, is_over: Callable[[], bool]) -> Turn:
        circuit, x, y = Circuit(*self.circuit), Axis(*self.x), Axis(*self.y)
        order = maps.coarse_to_fine(x.points, y.points)
        margin = state["margin"] if state else maps.margins(circuit, x, y)
        values = state["values"] if state else np.empty((0, len(maps.LAYERS)))
        size = 1 if self.needs_exact else _FORMULA_CELLS
        while len(values) < len(order):
            starts = range(len(values), len(order), size)[: workers.count]
            batches = (maps.circuits_of(circuit, x, y, order[i : i + size]) for i in starts)
            calls = [(batch, self.method, self.least_mass, self.compare) for batch in batches]
            values = np.vstack([values, *workers.map(maps.survey, calls)])
            if is_over():
                break
        record, done = {"values": values, "margin": margin}, len(values) == len(order)
        return Turn(None if done else record, record, len(values) / len(order), done)

    def decode(self, result: Record) -> RegimeMap:
        return maps.assemble(Axis(*self.x), Axis(*self.y), self.method, **result)


@dataclass(frozen=True)
class SweepJob(Job[Sweep]):
    """Exact distributions and switching times, for a list of circuits or just one."""

    KIND = "sweep"
    VERSION = 4
    USES_CLUSTER = True

    circuits: tuple[Circuit, ...]
    least_mass: float

    def turn(self, state: Record | None, workers: Workers, is_over: Callable[[], bool]) -> Turn:
        circuits = [Circuit(*circuit) for circuit in self.circuits]
        order, top = maps.coarse_to_fine(len(circuits), 1), sweeps.reach(circuits)
        count = state["count"] if state else 0
        sweep = self.decode(state) if state else sweeps.blank(len(circuits))
        while count < len(circuits):
            rows = order[count : count + workers.count]
            calls = [(circuits[row], top, self.least_mass) for row in rows]
            for row, found in zip(rows, workers.map(sweeps.by_master_equation, calls), strict=True):
                for whole, part in zip(sweep, found, strict=True):
                    whole[row] = part[0]
            count += len(rows)
            if is_over():
                break
        record, done = sweep._asdict() | {"count": count}, count == len(circuits)
        return Turn(None if done else record, record, count / len(circuits), done)

    def decode(self, result: Record) -> Sweep:
        return Sweep(*(result[name] for name in Sweep._fields))
