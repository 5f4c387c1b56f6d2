"""Two reporters that share one ghost, for the example of two colours."""

import math

import numpy as np

from ucna_lab.solvers.compiled import Floats


def simulated_pairs(cells: int, mean: float, D: float, tau: float, seed: int) -> Floats:
    """Two unregulated genes whose production shares one ghost, with times in protein lifetimes.

    Given the ghost's path, each count is Poisson about its production weighted by survival.
    """
    random, step = np.random.default_rng(seed), min(tau, 1) / 20
    stays, survives = math.exp(-step / tau), math.exp(-step)
    ghosts, level = random.poisson(tau / D, cells), np.ones(cells)
    for _ in range(round(8 / step)):
        ghosts = random.binomial(ghosts, stays) + random.poisson(tau / D * (1 - stays), cells)
        level = survives * level + (1 - survives) * ghosts * D / tau
    return random.poisson(mean * level[:, None], (cells, 2)).astype(np.float64)
