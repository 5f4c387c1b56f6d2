"""The simulator against rebop on the same reaction scheme, and how it scales.

`python -m benchmarks.simulator beyond` measures only the genes beyond the paper's. A folder among
the arguments is another checkout, such as a release, to compare with on the presets.
"""

import statistics
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import rebop

import ucna_lab
from benchmarks.measuring import describe_machine, report, side_by_side, timed
from ucna_lab.simulation.ssa.gillespie import trajectory
from ucna_lab.solvers.model.presets import named
from ucna_lab.solvers.model.scheme import network, without_bursts

SECONDS = {
    "fig3": 3e6,
    "fig5-ii": 3e6,
    "fig6B": 3e6,
    "fig9": 1e7,
    "fig10A-ii": 1e6,
    "fig10B-i": 3e6,
    "fig10B-ii": 3e6,
}
BEYOND = {
    "burst 10": {"burst": 10},
    "burst 100": {"burst": 100},
    "hill 0": {"hill": 0},
    "hill 1": {"hill": 1},
    "hill 3": {"hill": 3},
    "hill 4": {"hill": 4},
    "hill 3, Ω 100": {"hill": 3, "omega": 100},
    "hill 4, Ω 80": {"hill": 4, "omega": 80},
    "hill 3, Ω 100, burst 2": {"hill": 3, "omega": 100, "burst": 2},
    "expression noise, burst 10": {"noise": "expression", "burst": 10},
}
"""Changes to Fig. 3. At its own Ω of 200, three or four proteins seldom bind, so there is little
switching to sum out. The lower Ω makes the gene switch again."""


def ours(scenario, duration, seed=0, workers=1):
    return ucna_lab.simulate(scenario, duration, seed=seed, workers=workers, cache=False)


def rebop_counts(scenario, duration, seed=0):
    """Protein counts once a second. rebop has no random stoichiometry, so bursts are a species."""
    scheme, system = without_bursts(network(scenario), 1 / scenario.circuit().d), rebop.Gillespie()
    for reaction in scheme.reactions:
        system.add_reaction(reaction.rate, list(reaction.reactants), list(reaction.products))
    names = list(scheme.proteins)
    run = system.run(
        scheme.initial, tmax=duration, nb_steps=int(duration), rng=seed, var_names=names
    )
    return sum(run[name].values for name in names)


def our_speed(scenario, duration):
    result, seconds = timed(lambda: ours(scenario, duration), time.process_time)
    return result.simulated_time / seconds


def speeds():
    rows = []
    for name, duration in SECONDS.items():
        scenario = named(name).scenario
        _, seconds = timed(
            lambda s=scenario, t=duration: rebop_counts(s, t / 50), time.process_time
        )
        fast, slow = our_speed(scenario, duration), duration / 50 / seconds
        rows.append([name, f"{fast:,.0f}", f"{slow:,.0f}", f"{fast / slow:.0f}"])
    report("Simulated seconds per CPU second", ["preset", "ours", "rebop", "ratio"], rows)


TIMER = """
import sys, time, ucna_lab
for line in sys.stdin:
    name, duration = line.split()
    scenario, start = ucna_lab.load_scenario(name), time.process_time()
    result = ucna_lab.simulate(scenario, float(duration), seed=0, workers=1, cache=False)
    print(result.simulated_time / (time.process_time() - start), flush=True)
"""
"""Run in a checkout's folder, this imports that checkout, and answers each line with a speed."""


def against(checkout, rounds=3):
    """This checkout and another take turns, each in a process of its own."""

    def timer(folder):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-c", TIMER], cwd=folder, **pipes)

    def speed(process, name, duration):
        print(name, duration, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    rows = []
    with timer(Path(__file__).parents[1]) as this, timer(checkout) as other:
        for process in (this, other):
            speed(process, "fig3", 10)
        for name, duration in SECONDS.items():
            pairs = [[speed(p, name, duration / 3) for p in (this, other)] for _ in range(rounds)]
            medians = (f"{median:,.0f}" for median in np.median(pairs, axis=0))
            rows.append([name, *medians, f"{statistics.median(a / b for a, b in pairs):.2f}"])
    report("Simulated seconds per CPU second", ["preset", "ours", checkout, "ratio"], rows)


def speeds_beyond_paper(duration=1.5e6):
    """rebop and the direct method each follow one cell, from the unbound state."""
    rows, short = [], duration / 300
    for name, changes in BEYOND.items():
        scenario = named("fig3").scenario.replace(**changes)
        others = (
            partial(rebop_counts, scenario, short),
            partial(trajectory, network(scenario), short, seed=0),
        )
        slow = [short / timed(other, time.process_time)[1] for other in others]
        fast = our_speed(scenario, duration)
        rows.append(
            [name, *(f"{speed:,.0f}" for speed in (fast, *slow)), f"{fast / max(slow):.0f}"]
        )
    header = ["Fig. 3 with", "ours", "rebop", "direct method", "ratio to the faster"]
    report("Simulated seconds per CPU second", header, rows)


def scaling():
    scenario = named("fig3").scenario
    switching = [our_speed(scenario.replace(s_u=s, s_b=s), 4e6) for s in (1e3, 1e5)]
    one, two = side_by_side(*(partial(ours, scenario, 9e6, workers=n) for n in (1, 2)), rounds=5)
    memory = []
    for duration in (4e5, 4e6):
        tracemalloc.start()
        ours(scenario, duration)
        memory.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    rows = [
        ["speed at s = 1e5 over speed at s = 1e3", f"{switching[1] / switching[0]:.2f}"],
        ["9e6 s on one core, on two", f"{one:.1f} s, {two:.1f} s"],
        ["two cores over one", f"{one / two:.2f}"],
        ["peak memory for 4e5 s, for 4e6 s", f"{memory[0] / 1e6:.1f} MB, {memory[1] / 1e6:.1f} MB"],
    ]
    report("Scaling on Fig. 3", ["measure", "value"], rows)


PARTS = {"presets": speeds, "beyond": speeds_beyond_paper, "scaling": scaling}


def main(parts=()):
    scenario = named("fig3").scenario
    ours(scenario, 10)
    rebop_counts(scenario, 10)
    trajectory(network(scenario), 10, seed=0)
    for part in parts or PARTS:
        if part in PARTS:
            PARTS[part]()
        elif Path(part, "ucna_lab").is_dir():
            against(part)
        else:
            sys.exit(f"{part} is neither a checkout nor one of {', '.join(PARTS)}.")


if __name__ == "__main__":
    describe_machine()
    main(sys.argv[1:])
