"""The exact solver against SciPy's sparse LU, on the presets, and as counts grow."""

import tracemalloc

import numpy as np

from benchmarks.measuring import describe_machine, median_seconds, report, timed
from solvers.exact import exact
from solvers.master_equation import ghost_variances
from solvers.presets import PRESETS, named
from tests.plain_solve import generator, stationary_state

ACCURACY = 1e-4


def sparse_lu(circuit, truth):
    """The time of the LU alone, on the smallest state space of a grid that meets the accuracy."""
    sizes = [(counts, ghosts) for counts in range(1100, 1700, 100) for ghosts in range(22, 34, 2)]
    for counts, ghosts in sorted(sizes, key=lambda size: size[0] * size[1] ** 2):
        Q, n, _ = generator(circuit, counts, ghosts)
        pinned = np.flatnonzero(n == 340)[10]
        p = np.bincount(n, stationary_state(Q, pinned))
        if np.abs(truth.over(counts).p - p).sum() / 2 + truth.p[counts:].sum() / 2 <= ACCURACY:
            return median_seconds(lambda Q=Q, k=pinned: stationary_state(Q, k), 3), Q.shape[0]
    raise AssertionError("No state space was large enough.")


def main():
    scenario = named("fig3").scenario
    circuit = scenario.circuit()
    truth = exact(circuit, 1e-8)
    ours = median_seconds(lambda: exact(circuit, ACCURACY), 21)
    theirs, states = sparse_lu(circuit, truth)
    report(
        f"Fig. 3 at D = 0.1, to an error of {ACCURACY}",
        ["measure", "value"],
        [
            ["exact, with its search for the truncation", f"{ours * 1e3:.0f} ms"],
            ["its true error", f"{exact(circuit, ACCURACY).distance(truth):.0e}"],
            [f"sparse LU alone, {states} states chosen by hindsight", f"{theirs * 1e3:.0f} ms"],
            ["ratio", f"{theirs / ours:.0f}"],
        ],
    )

    rows = []
    for name, preset in PRESETS.items():
        if all(ghost_variances(two := preset.scenario.circuit())):
            tracemalloc.start()
            answer, seconds = timed(lambda two=two: exact(two))
            memory = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            rows.append([name, f"{seconds:.2f} s", f"{memory / 1e6:.0f} MB", f"{answer.error:.0e}"])
    report("Presets with two ghosts", ["preset", "time", "memory", "error"], rows)

    rows = []
    for factor in (1, 2, 5, 10):
        larger = circuit._replace(r_u=24 * factor, r_b=464 * factor, omega=200 * factor)
        seconds = median_seconds(lambda larger=larger: exact(larger))
        rows.append(
            [factor, f"{seconds * 1e3:.0f} ms", f"{seconds / ours:.1f}", exact(larger).orders[0]]
        )
    report("Fig. 3 with more protein", ["count factor", "time", "time factor", "order"], rows)


if __name__ == "__main__":
    describe_machine()
    main()
