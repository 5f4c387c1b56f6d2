"""A map against `solve` for each cell, and how it grows with the grid."""

import numpy as np

import ucna_lab
from benchmarks.measuring import describe_machine, median_seconds, report, timed
from ucna_lab.solvers.scans.axes import scenario_at


def whole(points):
    axes = f"D=0.001:1:{points}", f"r_b=300:600:{points}"
    return ucna_lab.regime_map("fig3", *axes, workers=1, cache=False)


def main():
    times = {points: median_seconds(lambda n=points: whole(n), 3) for points in (64, 128, 256)}
    found, scenario = whole(128), ucna_lab.load_scenario("fig3")
    cells = [{"D": D, "r_b": r_b} for r_b in found.y.values() for D in found.x.values()]
    scenarios = [scenario_at(scenario, cell) for cell in cells]
    counts, seconds = timed(
        lambda: [len(ucna_lab.solve(each, ["ucna"]).curves["ucna"].modes) for each in scenarios]
    )
    rows = [[f"{n} × {n}", f"{t:.2f} s, {t / n**2 * 1e6:.0f} µs a cell"] for n, t in times.items()]
    rows += [
        ["solve for each of 128 × 128", f"{seconds:.1f} s"],
        ["ratio", f"{seconds / times[128]:.0f}"],
        ["cells that differ from solve", int(np.sum(found.modes.ravel() != counts))],
    ]
    report("A UCNA map of Fig. 3 over D and r_b, on one core", ["measure", "value"], rows)


if __name__ == "__main__":
    describe_machine()
    main()
