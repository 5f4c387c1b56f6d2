"""Profile likelihood: 95% intervals, and the joint region of D and τ."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.inference.likelihood import Model, Optimum, maximise

ONE_PARAMETER, TWO_PARAMETERS = 3.841, 5.991
"""The rise in deviance at 95%: χ² with one and with two degrees of freedom."""

_MAX_TRIES = 12
_REGION_POINTS = 8


class End(NamedTuple):
    """`value` is None for an open end. `best` is the best fit that was met on the way to it."""

    value: float | None
    best: Optimum


def _held_at(model: Model, near: Optimum, free: Sequence[str], name: str, at: float) -> Optimum:
    others = [other for other in free if other != name]
    return maximise(model, near.values | {name: model.value(name, at)}, others, 8 + 2 * len(others))


def interval_end(model: Model, best: Optimum, free: Sequence[str], name: str, side: int) -> End:
    """Walk one way from the best fit, refitting the rest, until the deviance has risen enough.

    The end is open if that has not happened by the limit of the search, or of the solver.
    """
    centre, target = model.coordinate(name, best.values[name]), math.sqrt(ONE_PARAMETER)
    room = abs(model.coordinate(name, model.limits(name)[side > 0]) - centre)
    # The root of the rise is nearly linear in the distance, so secants converge at once.
    inside, outside, near, lowest = (0.0, 0.0), None, best, best
    distance = min(target * best.spread[name], 1.0, room)
    for _ in range(_MAX_TRIES):
        try:
            found = _held_at(model, near, free, name, centre + side * distance)
        except InputError:
            break
        lowest = min(lowest, found, key=lambda each: each.deviance)
        root = math.sqrt(max(found.deviance - best.deviance, 0.0))
        if abs(root - target) < 0.05:
            return End(model.value(name, centre + side * distance * target / root), lowest)
        if root > target:
            outside = (distance, root)
        elif distance >= room:
            break
        else:
            inside, near = (distance, root), found
        if outside:
            share = (target - inside[1]) / (outside[1] - inside[1])
            distance = inside[0] + min(max(share, 0.15), 0.95) * (outside[0] - inside[0])
        else:
            distance = min(distance * min(1.02 * target / max(root, 1e-9), 2.5), room)
    # A search that has not closed in reports the outer bracket, which errs on the wide side.
    return End(model.value(name, centre + side * outside[0]) if outside else None, lowest)


def region_half(
    model: Model, best: Optimum, free: Sequence[str], strength: str, side: int, end: float | None
) -> list[tuple[float, float, float]]:
    """Rows of τ with the least and greatest strength in the region, going one way from the best τ.

    The ridge is refitted at each τ. Its width there comes from the curvature.
    """
    centre = model.coordinate("tau", best.values["tau"])
    limit = model.coordinate("tau", model.limits("tau")[side > 0])
    reach = (
        abs(limit - centre)
        if end is None
        else min(1.4 * abs(math.log(end) - centre), abs(limit - centre))
    )
    rows: list[tuple[float, float, float]] = []
    low, high = (model.coordinate(strength, x) for x in model.limits(strength))
    near, before = best, np.zeros(3)
    with suppress(InputError):
        for distance in np.linspace(0, reach, _REGION_POINTS).tolist():
            near = _held_at(model, near, free, "tau", centre + side * distance)
            spare = TWO_PARAMETERS - (near.deviance - best.deviance)
            here = np.array([centre + side * distance, math.log(near.values[strength]), spare])
            if spare <= 0:  # The region's tip lies between this τ and the last.
                here = before + (here - before) * before[2] / (before[2] - spare)
            half = near.spread[strength] * math.sqrt(max(spare, 0.0))
            ends = max(here[1] - half, low), min(here[1] + half, high)
            rows.append((math.exp(here[0]), math.exp(ends[0]), math.exp(ends[1])))
            if spare <= 0:
                break
            before = here
    return rows
