"""How often a fit's intervals cover the truth, and its time."""

import argparse
from pathlib import Path

import numpy as np

import ucna_lab
from benchmarks.measuring import describe_machine, report, timed

SETS, CELLS = 40, 2000
EXAMPLE = Path(__file__).parents[1] / "assets" / "example-cells.csv"


def cells_from(scenario, error=0.001):
    """A function that draws cells from a long simulation, in which no solver has a part."""
    p = ucna_lab.simulate(scenario, error=error, cache=False).p
    return lambda count, seed: np.random.default_rng(seed).choice(len(p), count, p=p)


def write_example():
    title = (
        "# Simulated, not measured: 2,000 cells drawn from UCNA Lab's simulation of Fig. 3,\n"
        "# with r_b = 464 and degradation noise of D = 0.1 and tau = 1.\n"
    )
    counts = cells_from("fig3")(CELLS, 1)
    EXAMPLE.write_text(f"{title}simulated_proteins\n" + "".join(f"{n}\n" for n in counts))


def covers(estimate, truth):
    return (estimate.low or 0) <= truth <= (estimate.high or np.inf)


def main():
    truth = ucna_lab.load_scenario("fig3")
    start, draw = truth.replace(D=0.03, r_b=400), cells_from(truth)
    fits = [ucna_lab.fit(draw(CELLS, seed), start, rank=False) for seed in range(SETS)]
    rows = [
        [f"intervals of {name} that cover the truth", f"{hits} of {SETS}"]
        for name in ("D", "r_b")
        for hits in [sum(covers(fit.parameters[name], getattr(truth, name)) for fit in fits)]
    ]
    rows.append(["fits wrongly rejected at 1%", f"{sum(not fit.fits for fit in fits)} of {SETS}"])
    for count in (CELLS, 10 * CELLS):
        runs = [timed(lambda s=seed, n=count: ucna_lab.fit(draw(n, s), start)) for seed in range(3)]
        winners = ", ".join(fit.ranking[0].noise for fit, _ in runs)
        rows.append(
            [f"{count} cells with ranking, median of 3", f"{np.median([t for _, t in runs]):.1f} s"]
        )
        rows.append(["  ranked first", winners])
    report(
        "Fits of D and r_b to Fig. 3, started from D = 0.03 and r_b = 400",
        ["measure", "value"],
        rows,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--write-example", action="store_true", help="remake the Fit page's example"
    )
    if parser.parse_args().write_example:
        write_example()
    else:
        describe_machine()
        main()
