"""Is `trusted` right? Random positions of the sliders, against the exact answer."""

import math
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.measuring import describe_machine, report
from ucna_lab.solvers.errors import InputError, UnavailableError
from ucna_lab.solvers.exact.stationary import exact
from ucna_lab.solvers.methods import applicable
from ucna_lab.solvers.model.parameters import PARAMETERS
from ucna_lab.solvers.model.scenario import NOISE_KEYS, RATE_KEYS, Scenario
from ucna_lab.solvers.solution import solve

POSITIONS = 1000
TOLERANCE, MAX_WORK = 3e-3, 2e9


def slider_position(random):
    """Each slider anywhere along its track, with noise on and D/τ up to ½."""
    noise = str(random.choice([noise for noise, keys in NOISE_KEYS.items() if keys]))
    while True:
        values = {
            key: math.exp(random.uniform(*np.log(PARAMETERS[key].slider)))
            for key in (*RATE_KEYS, *NOISE_KEYS[noise])
        }
        try:
            scenario = Scenario(noise=noise, **values)
        except InputError:
            continue
        circuit = scenario.circuit()
        if max(circuit.D_u, circuit.D_b) <= circuit.tau / 2:
            return scenario


def judged(scenario, max_work=MAX_WORK):
    """The trusted formulas and every formula's true error, or None with no exact answer."""
    try:
        answer = exact(scenario.circuit(), TOLERANCE, max_work)
    except UnavailableError:
        return None
    solution = solve(scenario, applicable(scenario), exact=answer)
    return solution.trusted, solution.distances()


def tally(results):
    counts = Counter()
    for trusted, errors in results:
        counts["trusted"] += len(trusted)
        counts["wrong"] += sum(errors[name] > 0.1 for name in trusted)
        if min(errors.values()) <= 0.05:
            counts["within reach"] += 1
            counts["found"] += bool(trusted)
    return counts


def main(seed):
    describe_machine()
    random, results, drawn = np.random.default_rng(seed), [], 0
    with ThreadPoolExecutor(2) as pool:
        while missing := POSITIONS - len(results):
            results += filter(
                None, pool.map(judged, [slider_position(random) for _ in range(missing)])
            )
            drawn += missing
    counts = tally(results)
    worst = max(errors[name] for trusted, errors in results for name in trusted)
    report(
        f"{POSITIONS} positions with an exact answer, of {drawn} drawn with seed {seed}",
        ["measure", "count", "of", "share"],
        [
            [name, counts[part], counts[whole], f"{counts[part] / counts[whole]:.1%}"]
            for name, part, whole in (
                ("Trusted curves over 10% off", "wrong", "trusted"),
                ("Something is trusted, where a formula is within 5%", "found", "within reach"),
            )
        ],
    )
    print(f"\nThe worst trusted curve is {worst:.1%} off.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else int(np.random.SeedSequence().entropy % 10**6))
