"""How often `compare` credits ordinary causes to feedback, and how often it finds what is real."""

import sys
from collections import Counter

import numpy as np

import ucna_lab
from benchmarks.fitting import cells_from
from benchmarks.measuring import describe_machine, report
from tests import simulated_cells as made

SETS_OF_EACH, POWER_SETS = 20, 10


def confounded(cause, random):
    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    cells, gene = int(random.choice([300, 1000, 3000])), (between(8, 120), between(0.5, 8))
    if cause == "size or lasting differences":
        return made.with_size(random, cells, *gene, between(0.2, 0.7), random.random() < 0.5)[0]
    if cause == "two populations":
        return made.two_populations(
            random, cells, gene[0] / 3, gene[1], between(2, 8), random.uniform(0.15, 0.85)
        )
    if cause == "dividing cells":
        return made.dividing(random, cells, *gene, between(0.3, 8), random.uniform(0.3, 0.8))
    if cause == "three pooled doses":
        return made.bursty(
            random, gene[0] * between(1.3, 2.5) ** random.integers(-1, 2, cells), gene[1]
        )
    area = random.lognormal(0, between(0.15, 0.4), cells)
    counts = made.two_populations(random, cells, gene[0] * area, gene[1], between(2, 4))
    return random.binomial(counts, random.uniform(0.2, 0.9))


def false_feedback(random):
    rows = []
    for cause in (
        "size or lasting differences",
        "two populations",
        "dividing cells",
        "three pooled doses",
        "size, two populations and missed molecules",
    ):
        found = [ucna_lab.compare(confounded(cause, random)) for _ in range(SETS_OF_EACH)]
        answers = Counter(each.feedback for each in found)
        blamed = sum(
            each.feedback == "needed"
            or (each.stands and all("feedback" in name for name in each.mechanisms))
            for each in found
        )
        rows.append([cause, blamed, answers["cannot tell"], answers["not needed"]])
    report(
        "Feedback, where there is none",
        ["cause", "needed or named alone", "cannot tell", "not needed"],
        rows,
    )


def power(random):
    fig3 = ucna_lab.load_scenario("fig3")
    switch = fig3.replace(noise="none", r_u=3, r_b=60, omega=27)
    truths = {
        "self-repression": (
            "feedback",
            lambda n, r: made.self_repressing(r, n, r.uniform(100, 400), r.uniform(10, 40)),
        ),
        "a self-activating switch": ("feedback", cells_from(switch, 0.003)),
        "noise of D = 0.2 on that switch": (
            "extrinsic",
            cells_from(switch.replace(noise="degradation", D=0.2, tau=1), 0.003),
        ),
        "lasting differences of 60%": (
            "extrinsic",
            lambda n, r: made.with_size(r, n, 60, 1, 0.6)[0],
        ),
    }
    sizes = (300, 1500, 8000)
    rows = [
        [
            name,
            trait,
            *(
                sum(
                    getattr(ucna_lab.compare(draw(n, random)), trait) == "needed"
                    for _ in range(POWER_SETS)
                )
                for n in sizes
            ),
        ]
        for name, (trait, draw) in truths.items()
    ]
    report(
        f"Called needed, of {POWER_SETS} sets",
        ["truth", "trait", *(f"{n} cells" for n in sizes)],
        rows,
    )


if __name__ == "__main__":
    describe_machine()
    seed = int(sys.argv[1]) if sys.argv[1:] else 0
    false_feedback(np.random.default_rng(seed))
    power(np.random.default_rng(seed))
