"""Gillespie's direct method, one event at a time, for any network.

It draws trajectories, and is the independent check on the fast simulator in `vectorised`.
"""

from dataclasses import dataclass

import numpy as np

from ucna_lab.solvers.compiled import Floats, Integers, compiled
from ucna_lab.solvers.model.scheme import Network

_MIN_SLOTS = 6
"""Networks with up to this many reactants in a reaction share one compiled kernel. No scenario has
more than a gene, four proteins and a ghost."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Counts of each species at some times, which may end early if events ran out."""

    time: Floats
    counts: dict[str, Integers]
    n: Integers
    occupancy: Floats
    """The time spent at each protein count, over the whole run."""


def trajectory(
    network: Network, duration: float, *, seed: int, samples: int = 1000, max_events: float = 1e12
) -> Trajectory:
    """Simulate `duration` seconds from the network's initial state, noting `samples` states.

    Stops early after `max_events` events. See Gillespie, J. Phys. Chem. 81, 2340 (1977).
    """
    return sampled(network, np.linspace(0, duration, samples), seed=seed, max_events=max_events)


def sampled(network: Network, times: Floats, *, seed: int, max_events: float = 1e12) -> Trajectory:
    """Like `trajectory`, but it notes the state at these rising times."""
    species = list(network.initial)
    # A row of (species, taken) for each reaction, padded with −1.
    slots = max(_MIN_SLOTS, *(len(reaction.reactants) for reaction in network.reactions))
    factors = np.full((len(network.reactions), slots, 2), -1, dtype=np.int64)
    for row, reaction in enumerate(network.reactions):
        for slot, (name, taken) in enumerate(reaction.factors):
            factors[row, slot] = species.index(name), taken
    changes = np.array(
        [[reaction.change(name) for name in species] for reaction in network.reactions], np.int64
    )
    counted = np.array([name in network.proteins for name in species], dtype=np.int64)
    bursting = [species.index(r.products[-1]) if r.burst else -1 for r in network.reactions]
    # A row of (species, where its table starts) for each reaction, or −1 if nothing modulates it.
    modulated, tables = np.full((len(network.reactions), 2), -1, dtype=np.int64), np.empty(0)
    for row, reaction in enumerate(network.reactions):
        if reaction.modulation:
            modulated[row] = species.index(reaction.modulation.species), len(tables)
            tables = np.append(tables, reaction.modulation.factors)
    path, occupancy = _run(
        np.array(list(network.initial.values()), dtype=np.int64),
        np.array([reaction.rate for reaction in network.reactions], dtype=np.float64),
        factors.ravel(),
        tuple(range(slots)),
        modulated,
        tables,
        changes,
        np.array(bursting, dtype=np.int64),
        np.array([reaction.burst_scale for reaction in network.reactions], dtype=np.float64),
        counted,
        times,
        int(max_events),
        np.random.default_rng(seed),
    )
    counts = dict(zip(species, path.T, strict=True))
    return Trajectory(times[: len(path)], counts, path @ counted, np.trim_zeros(occupancy, "b"))


@compiled
def _run(
    state: Integers,
    rates: Floats,
    factors: Integers,
    slots: tuple[int, ...],
    modulated: Integers,
    tables: Floats,
    changes: Integers,
    bursting: Integers,
    burst_scales: Floats,
    counted: Integers,
    times: Floats,
    max_events: int,
    random: np.random.Generator,
) -> tuple[Integers, Floats]:
    """`slots` is a tuple because its length is then known to the compiler, which unrolls it.

    `bursting` is the species that each reaction makes in bursts, or −1.
    """
    path = np.empty((len(times), len(state)), dtype=np.int64)
    occupancy, cumulative = np.zeros(1024), np.empty(len(rates))
    now, sample, n = 0.0, 0, (state * counted).sum()
    for _ in range(max_events):
        total = 0.0
        for r in range(len(rates)):
            propensity = rates[r]
            for slot in range(len(slots)):
                at = 2 * (r * len(slots) + slot)
                species = factors[at]
                if species < 0:
                    break
                propensity *= state[species] - factors[at + 1]
            if len(tables) and modulated[r, 0] >= 0:
                propensity *= tables[modulated[r, 1] + state[modulated[r, 0]]]
            total += propensity
            cumulative[r] = total
        then = min(now + random.standard_exponential() / total, times[-1])
        while n >= len(occupancy):
            occupancy = np.concatenate((occupancy, np.zeros(len(occupancy))))
        occupancy[n] += then - now
        now = then
        while sample < len(times) and times[sample] <= now:
            path[sample] = state
            sample += 1
        if sample == len(times):
            break
        drawn, chosen = random.random() * total, 0
        while cumulative[chosen] <= drawn:
            chosen += 1
        for species in range(len(state)):
            state[species] += changes[chosen, species]
            n += changes[chosen, species] * counted[species]
        if bursting[chosen] >= 0:
            more = int(burst_scales[chosen] * random.standard_exponential())
            state[bursting[chosen]] += more
            n += more * counted[bursting[chosen]]
    return path[:sample], occupancy
