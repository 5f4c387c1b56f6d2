"""`series`: what changed between doses, strains or other samples at rest."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucna_lab.analyses import grouped, snapshots
from ucna_lab.analyses import options as shared
from ucna_lab.analyses.declaration import (
    Analysis,
    Columns,
    Example,
    Option,
    Options,
    Progress,
    Wording,
    given,
)
from ucna_lab.analyses.grouped import FittedSample
from ucna_lab.api.reading import (
    Source,
    Where,
)
from ucna_lab.figures import samples as figures
from ucna_lab.figures.findings import Findings, Plot, Table
from ucna_lab.figures.theme import Theme
from ucna_lab.files.formats import to_csv
from ucna_lab.simulation.jobs.records import fields_of
from ucna_lab.solvers.inference.candidates import CANDIDATES
from ucna_lab.solvers.inference.changes import GroupValues, fit_hypotheses, peaks_map
from ucna_lab.solvers.inference.estimate import Estimate
from ucna_lab.solvers.inference.joint import Choice, Hypothesis, Samples, choose
from ucna_lab.solvers.inference.sample import Sample
from ucna_lab.solvers.inference.selection import (
    DECISIVE,
)
from ucna_lab.solvers.inference.steps import Steps
from ucna_lab.solvers.numerals import rounded
from ucna_lab.solvers.shown import Shown

_HEADINGS = {"r": "mean count", "burst": "burst size", "omega": "Ω"}


@dataclass(frozen=True)
class PeaksMap:
    """The number of `peaks`, in a row for each of the bound `rates` and a column for each Ω."""

    omegas: tuple[float, ...]
    rates: tuple[float, ...]
    peaks: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class SeriesFit(Shown):
    """What `series` found.

    Attributes:
        samples: Each group's cells, under the `best` of the `hypotheses`.
        changed: What differs, from "frequency", "size", "feedback", "degradation" and "noise". It
            is empty if nothing does, and None if the data cannot tell which.
        verdict, advice, caveats: The answer in words, how well it fits, and what it rests on.
        column, whole, measuring: What names the groups, all their cells, and how they were
            measured.
        peaks_map: For a gene that activates itself, where around the samples it has two peaks.
    """

    samples: tuple[FittedSample, ...]
    changed: tuple[str, ...] | None
    hypotheses: tuple[Hypothesis, ...]
    best: Hypothesis
    verdict: str
    advice: str
    caveats: tuple[str, ...]
    column: str
    whole: Sample
    measuring: str
    peaks_map: PeaksMap | None = None


def series(
    data: Source | Sequence[Source | ArrayLike] | Mapping[Any, Source | ArrayLike],
    column: str | None = None,
    *,
    by: str | None = None,
    columns: str | Iterable[str] | None = None,
    replicate: str | None = None,
    where: Where = None,
    decimal: str | None = None,
    sheet: str | None = None,
    sample: str | int | None = None,
    weights: str | None = None,
    kind: str = "auto",
    size: str | None = None,
    detected: float | str | None = None,
    blank: Source | ArrayLike | None = None,
    compensate: bool = False,
    cell: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> SeriesFit:
    """Fit several samples together, to find what changed between them.

    Args:
        data: One table, or a file or numbers for each sample, as a list or by their names.
        by: The table's column of doses, strains or the like. Numbers are put in order.
        columns: Or else the table's columns, each of which holds one sample.
        replicate: The column of the days or batches. A change is judged against their scatter.
        column, where, decimal, sheet, sample, weights, kind: As in `compare`.
        size, detected, blank, compensate, cell: The controls of `compare`.
        progress: Called with the share of the work that is done.

    Returns:
        A `SeriesFit`: what `changed`, and each of the `samples` with its values and fold changes.

    >>> import numpy as np
    >>> draw = np.random.default_rng(0).negative_binomial
    >>> series({"low": draw(2, 0.2, 400), "high": draw(8, 0.2, 400)}).changed
    ('frequency',)
    """
    return ANALYSIS(data, given(locals()), progress)


def example_series() -> bytes:
    """Five doses of 300 cells, in which bursts of 5 come up to six times as often."""
    random, doses = np.random.default_rng(1), np.repeat([0, 1, 3, 10, 100], 300)
    counts = random.negative_binomial(1.5 * (1 + 5 * doses / (doses + 5)), 1 / (1 + 5))
    return to_csv(["dose", "mRNA"], zip(doses.tolist(), counts.tolist(), strict=True))


def _map_around(values: GroupValues, fitted: Sequence[FittedSample]) -> PeaksMap | None:
    model, gene = (
        values.fit.model,
        {key: values.best.values[key] for key in values.fit.model.candidate.free},
    )
    if not (
        model.candidate.hill and values.fit.effects == ("feedback",) and gene["r_b"] > gene["r_u"]
    ):
        return None
    own = [each.parameters["omega"].value / model.unit for each in fitted]
    omegas, rates = (
        np.linspace(0.6 * min(own), min(1.3 * max(own), gene["r_b"] * 2), 48),
        gene["r_b"] * np.linspace(0.6, 1.25, 24),
    )
    peaks = tuple(map(tuple, peaks_map(model, gene, omegas, rates).tolist()))
    return PeaksMap(
        tuple((omegas * model.unit).tolist()), tuple((rates * model.unit).tolist()), peaks
    )


def _verdict(choice: Choice, samples: Samples, fitted: Sequence[FittedSample], proviso: str) -> str:
    means = [each.mean for each in fitted]
    shown = (
        f"Over {len(fitted)} samples the mean goes from {rounded(min(means))} to "
        f"{rounded(max(means))}."
    )
    if doubt := grouped.conclusion(choice, samples):
        return f"{shown} {doubt}"
    if not choice.changed:
        return (
            f"{shown} Nothing changed, beyond "
            f"{'the scatter between replicates' if samples.has_replicates else 'chance'}."
        )
    spans = [[each.folds[effect].value for each in fitted] for effect in choice.changed]
    sizes = [
        f"{grouped.MEANINGS[effect]}, {rounded(max(x) / min(x), 2)}-fold"
        for effect, x in zip(choice.changed, spans, strict=True)
    ]
    return f"{shown} What changed is {', and '.join(sizes)}.{proviso}"


def _run(samples: Samples, options: Options, steps: Steps) -> SeriesFit:
    found, failed = fit_hypotheses(samples, steps)
    choice = choose(list(found))
    fit, best = found[choice.best]
    values = GroupValues(fit, best, choice.dispersion)
    if samples.has_replicates:  # What differs between the samples may differ only by the day.
        real = tuple(filter(values.outlasts_replicates, fit.effects))
        choice = choice if real and choice.options[1:] else choice._replace(options=[real])
    fitted = [
        grouped.fitted_sample(samples, group, bins, values.parameters(group), values.folds(group))
        for group, bins in enumerate(samples.comparisons(fit.objective, best.values))
    ]
    caveats = list(grouped.caveats(samples, fit.samples.scales, choice.dispersion, failed))
    if samples.has_replicates and not choice.changed:
        caveats.append(
            "A few replicates can miss a real change: see the intervals of the fold changes."
        )
    caveats.append(
        "At rest, slower decay looks the same as more frequent firing. A time course can tell."
    )
    return SeriesFit(
        tuple(fitted),
        None if grouped.conclusion(choice, samples) else choice.changed,
        tuple(found),
        choice.best,
        _verdict(choice, samples, fitted, grouped.proviso(list(found))),
        f"The samples are taken as {CANDIDATES[choice.best.model].meaning}. "
        f"{grouped.misfit(choice.best, fitted)}",
        tuple(caveats),
        samples.column,
        samples.whole.sample,
        snapshots.measuring(samples.whole, fit.samples.scales, has_factor=True),
        _map_around(values, fitted),
    )


def _interval(estimate: Estimate) -> str:
    return "1" if estimate == Estimate(1, 1, 1) else "{} ({})".format(*estimate.cells())


def _findings(found: SeriesFit, theme: Theme) -> Findings:
    fitted, effects = found.samples, found.best.changed
    names = [each.name for each in fitted]
    places, ticks = figures.group_axis(names)
    folds = {effect: [each.folds[effect] for each in fitted] for effect in effects}
    means = {"mean": [Estimate(each.mean, None, None) for each in fitted]}
    up = (
        theme.axis("fold change", type="log", minorloglabels="complete")
        if folds
        else theme.axis("mean", rangemode="tozero")
    )
    across, beside = (
        theme.axis(escape(found.column, quote=False), **ticks),
        figures.fold_traces(places, folds or means, theme),
    )
    figure = figures.samples_figure(
        found.whole, names, [each.comparison for each in fitted], beside, across, up, theme
    )
    plots = [Plot("Each sample under its fitted curve, beside what differs between them", figure)]
    if found.peaks_map:
        path = np.array(
            [[each.parameters[key].value for key in ("omega", "r_b")] for each in fitted]
        )
        omegas, rates, peaks = map(np.array, astuple(found.peaks_map))
        plots.append(
            Plot(
                "The samples' path across the map of one and two peaks",
                figures.path_figure(omegas, rates, peaks, path, names, theme),
            )
        )
    differing = [
        key
        for key, first in fitted[0].parameters.items()
        if any(each.parameters[key] != first for each in fitted)
    ]
    rows = [
        [
            each.name,
            *map(_interval, [*each.folds.values(), *(each.parameters[key] for key in differing)]),
        ]
        for each in fitted
    ]
    header = (
        found.column,
        *(f"{effect}, over the first" for effect in effects),
        *(_HEADINGS.get(key, key) for key in differing),
    )
    tables = [Table("What differs, with 95% intervals", header, rows)] if effects else []
    if same := {key: value for key, value in fitted[0].parameters.items() if key not in differing}:
        meanings = {} if "omega" in fitted[0].parameters else snapshots.TELEGRAPH_NAMES
        tables.append(snapshots.estimate_table("What the samples share", same, meanings))
    method = (
        f"{len(fitted)} samples of {found.whole.size:,} cells in all were fitted together by "
        f"maximum likelihood, under {len(found.hypotheses)} hypotheses. Each is a stationary "
        "model of the gene whose values are shared, except for those that it frees. "
        f"{found.measuring} A change was named only if it beat every hypothesis without it by "
        f"{DECISIVE:g} in Akaike's information criterion (AIC) and, given replicates, passed an F "
        "test at 1% against their scatter. The 95% intervals are from the likelihood's curvature "
        "on a logarithmic scale, and from that scatter."
    )
    tables += [
        grouped.samples_table(found.column, fitted),
        grouped.hypotheses_table(found.hypotheses),
    ]
    return Findings(
        "What changed between samples",
        found.verdict,
        found.advice,
        plots,
        tables,
        found.caveats,
        method,
    )


def _columns(found: SeriesFit) -> Columns:
    named = [
        (each.name, key, value)
        for each in found.samples
        for key, value in (
            each.parameters | {f"{k}_fold": v for k, v in each.folds.items()}
        ).items()
    ]
    ends = {end: [getattr(value, end) for *_, value in named] for end in ("value", "low", "high")}
    return {"sample": [row[0] for row in named], "parameter": [row[1] for row in named], **ends}


ANALYSIS = Analysis(
    kind=snapshots.KIND,
    chosen_by="by",
    takes_several=True,
    options=(
        *grouped.OPTIONS[:1],
        shared.BY._replace(
            help="The column of doses, strains or the like. [default: a file for each]"
        ),
        Option("columns", "Or else the columns, each of which holds one sample.", "list"),
        *grouped.OPTIONS[1:],
    ),
    read=grouped.read,
    run=_run,
    result=SeriesFit,
    findings=_findings,
    record=lambda found: {
        k: v for k, v in fields_of(found).items() if k not in ("whole", "measuring")
    },
    columns=_columns,
    example=Example(
        "Simulated doses (bursts of 5, up to 6 times as often)",
        example_series,
        {"column": "mRNA", "by": "dose"},
    ),
    wording=Wording(
        "What changed between your samples?",
        "Did the gene fire more often, make more each time, or change its feedback?",
        "Find what changed",
        "Fitting each hypothesis to all the samples…",
        ("Give a row for each cell, with its dose or strain. ", "Name any replicates too."),
        "You get what changed and by how much, and are told when the data cannot decide.",
        "Doses or strains",
    ),
)
