"""The replicas of one simulation: how they start, and one chunk of their work.

There are 16 groups of `lanes.LANES` replicas. Groups start in all combinations of low or high
count, unbound or bound gene, and low or high ghosts, so a run that remembers its start shows it.
No solver is consulted: simulation and exact answer stay independent checks of each other.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from ucna_lab.simulation.ssa import vectorised
from ucna_lab.simulation.ssa.vectorised import LANES, Words
from ucna_lab.solvers.compiled import Floats
from ucna_lab.solvers.errors import UnavailableError
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.scenario import AnyScenario, MultistageDegradation, MultistageProduction
from ucna_lab.solvers.model.scheme import require_ghosts
from ucna_lab.solvers.numerals import rounded

Number = TypeVar("Number", np.float64, np.uint64)

GROUPS = 16
STARTS_HIGH, STARTS_BOUND, GHOSTS_HIGH = ((np.arange(GROUPS) >> bit) & 1 for bit in range(3))

MAX_EVENTS_PER_LIFETIME = 1e6
"""Past this many events per protein lifetime, no histogram would settle within a visit."""


@dataclass(frozen=True, eq=False)
class Plan:
    """What the kernel needs, and a generous estimate of its events per simulated second."""

    scheme: int
    rates: Floats
    event_rate: float
    lifetime: float


def plan(scenario: AnyScenario) -> Plan:
    """Raises `UnavailableError` if the scenario cannot be simulated, or only at great cost."""
    circuit = scenario.circuit()
    binding, made = circuit.s_b / circuit.omega**2, max(circuit.r_u, circuit.r_b)
    if isinstance(scenario, MultistageProduction):
        transcription = [scenario.rho_u, scenario.rho_b]
        rates = [*transcription, scenario.translation, circuit.s_u, binding, circuit.d]
        rates += scenario.stage_rates
        scheme, events = vectorised.STAGED, 2 * made + max(transcription) * (len(rates) - 5)
        advice = "Lower the transcription rates."
    elif isinstance(scenario, MultistageDegradation):
        rates = [circuit.r_u, circuit.r_b, circuit.s_u, binding]
        rates += [scenario.d_1, scenario.d_2, scenario.k]
        scheme, events, advice = vectorised.AGED, 3 * made, "Lower r_u and r_b."
    else:
        require_ghosts(circuit)
        rates = _ghost_rates(circuit)
        scheme, events = vectorised.NOISY[circuit.noise], 2 * (made + rates[5] + rates[7])
        advice = "A ghost fires 2/D times a second: raise D, or switch the noise off."
    if events / circuit.d > MAX_EVENTS_PER_LIFETIME:
        raise UnavailableError(
            f"Simulating this takes {rounded(events / circuit.d, 2)} events per protein lifetime, "
            f"past the limit of {rounded(MAX_EVENTS_PER_LIFETIME)}. {advice}"
        )
    return Plan(scheme, np.array(rates, dtype=np.float64), events, 1 / circuit.d)


def _strengths(circuit: Circuit) -> tuple[float, float]:
    return circuit.D_u, 0.0 if circuit.noise == "degradation" else circuit.D_b


def _ghost_rates(circuit: Circuit) -> list[float]:
    """The five rates, per ghost molecule where noisy, then each ghost's birth and death."""
    rates = [circuit.r_u, circuit.r_b, circuit.s_u, circuit.s_b / circuit.omega**2, circuit.d]
    first = {"none": 4, "degradation": 4, "production": 0, "binding": 2}[circuit.noise]
    for ghost, D in enumerate(_strengths(circuit)):
        if D:
            rates[first + ghost] *= D / circuit.tau
        rates += [1 / D, 1 / circuit.tau] if D else [0.0, 0.0]
    return rates


def start(scenario: AnyScenario, seed: int) -> tuple[Floats, Words]:
    """Every group's first state and generator words."""
    states = np.array([_first_state(scenario, group) for group in range(GROUPS)])
    words = np.random.SeedSequence(seed).generate_state(GROUPS * 2 * LANES, np.uint64)
    return states, words.astype(np.uint64).reshape(GROUPS, 2 * LANES)


def _first_state(scenario: AnyScenario, group: int) -> Floats:
    circuit, bound = scenario.circuit(), int(STARTS_BOUND[group])
    made = sorted((circuit.r_u, circuit.r_b))[STARTS_HIGH[group]]
    rows: dict[int, float] = {
        vectorised.GENE: bound,
        vectorised.PROTEIN: made / circuit.d + 2 * bound,
    }
    if isinstance(scenario, MultistageProduction):
        transcription = sorted((scenario.rho_u, scenario.rho_b))[STARTS_HIGH[group]]
        for stage, rate in enumerate(scenario.stage_rates):
            rows[vectorised.STAGES + stage * LANES] = transcription / rate
    elif isinstance(scenario, MultistageDegradation):
        young = made / (scenario.d_1 + scenario.k)
        rows |= {
            vectorised.PROTEIN: young + 2 * bound,
            vectorised.FIRST: young * scenario.k / scenario.d_2,
        }
    else:
        side = 1 if GHOSTS_HIGH[group] else -1
        for row, D in zip((vectorised.FIRST, vectorised.SECOND), _strengths(circuit), strict=True):
            mean = circuit.tau / D if D else 0.0
            # Under binding noise only the ratio of the ghosts matters, so they start opposed.
            sign = -side if circuit.noise == "binding" and row == vectorised.SECOND else side
            rows[row] = max(mean + sign * 2 * math.sqrt(mean), 0) if D else 1
    state = np.zeros(max(max(rows) + LANES, vectorised.STAGES))
    for row, value in rows.items():
        state[row : row + LANES] = round(value)
    return state


def _aligned(array: NDArray[Number]) -> NDArray[Number]:
    """A copy that starts on a cache line, so that no vector load straddles two."""
    spare = np.empty(array.size + 8, dtype=array.dtype)
    skip = -spare.ctypes.data % 64 // 8
    copy = spare[skip : skip + array.size].reshape(array.shape)
    copy[:] = array
    return copy


class Chunk(NamedTuple):
    """Some groups' new states and words, and each one's histogram of time and its time bound."""

    states: Floats
    words: Words
    histograms: list[Floats]
    bound_times: list[float]


def run_chunk(scheme: int, rates: Floats, states: Floats, words: Words, records: int) -> Chunk:
    """Advance some groups. A pure function, so any worker on any machine may run it."""
    rates, states, words = np.array(rates), _aligned(states), _aligned(words)
    histograms, bound = [], []
    for state, own_words in zip(states, words, strict=True):
        histogram, bound_time = vectorised.advance(scheme, rates, state, own_words, records)
        histograms.append(histogram[: np.flatnonzero(histogram)[-1] + 1])
        bound.append(bound_time)
    return Chunk(states, words, histograms, bound)
