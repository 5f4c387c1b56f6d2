"""How often the intervals of `two_colour` cover the truth, and how its cost grows."""

import time

import numpy as np

from ucna_lab import two_colour
from ucna_lab.solvers.blas import one_thread

SETS = 400
INTRINSIC = 0.2


def pairs(seed: int, cells: int, extrinsic: float) -> np.ndarray:
    """Two Poisson counts with one log-normal rate."""
    random, variance = np.random.default_rng(seed), np.log1p(extrinsic**2)
    shared = random.lognormal(-variance / 2, np.sqrt(variance), (cells, 1))
    return random.poisson(shared / INTRINSIC**2, (cells, 2))


def coverage(cells: int, extrinsic: float) -> str:
    results = [two_colour(pairs(seed, cells, extrinsic)) for seed in range(SETS)]
    shares = [
        np.mean([each.low <= truth <= each.high for each in estimates])
        for truth, estimates in (
            (INTRINSIC, [result.intrinsic for result in results]),
            (extrinsic, [result.extrinsic for result in results]),
        )
    ]
    return f"{cells} cells, extrinsic {extrinsic}: covered {shares[0]:.1%} and {shares[1]:.1%}"


def seconds(cells: int) -> float:
    data, start = pairs(0, cells, 0.3), time.process_time()
    two_colour(data)
    return time.process_time() - start


if __name__ == "__main__":
    one_thread()
    for case in ((30, 0.3), (100, 0), (250, 0.3), (250, 1)):
        print(coverage(*case), flush=True)
    print(f"A million cells take {seconds(10**6) / seconds(2000):.1f} times as long as 2,000.")
