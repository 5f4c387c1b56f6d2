"""What `series` and `course` share: reading samples in groups, and showing each under its curve."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ucna_lab.analyses import options as shared
from ucna_lab.analyses import snapshots
from ucna_lab.analyses.declaration import Option, Options, Reading
from ucna_lab.api.reading import cells_of, files_of
from ucna_lab.figures.findings import Table
from ucna_lab.files.measurements.cells import Cells
from ucna_lab.files.measurements.per_cell import Labels
from ucna_lab.files.measurements.selection import Outline
from ucna_lab.solvers.compiled import Floats, Integers
from ucna_lab.solvers.errors import InputError, quoted
from ucna_lab.solvers.inference import controls
from ucna_lab.solvers.inference.estimate import Estimate
from ucna_lab.solvers.inference.goodness import Comparison
from ucna_lab.solvers.inference.groups import MAX_GROUPS, split_groups
from ucna_lab.solvers.inference.joint import Choice, Hypothesis, Member, Samples
from ucna_lab.solvers.inference.sample import MIN_CELLS, Snapshot
from ucna_lab.solvers.inference.selection import CLOSE
from ucna_lab.solvers.numerals import percent, rounded

OPTIONS = (
    *shared.SNAPSHOT,
    Option(
        "replicate",
        "The column of the days or batches, whose scatter a change must pass.",
        "column",
        label="Replicates",
    ),
)
MEANINGS = {
    "frequency": "how often the gene fires",
    "size": "how much it makes each time",
    "feedback": "its feedback (Ω)",
    "degradation": "how fast its product decays",
    "noise": "the differences between cells",
}
_MAX_MEMBERS = 300


@dataclass(frozen=True)
class FittedSample:
    """One group of cells under the chosen model.

    Attributes:
        name, cells, mean: Its name, its number of cells, and their mean.
        fano: Their variance over their mean, for counts.
        parameters: The gene's values in this group, with 95% intervals.
        folds: Each thing that may differ, over its value in the first group.
        edges, seen, expected: The cells and the model in the same bins.
    """

    name: str
    cells: int
    mean: float
    fano: float | None
    parameters: dict[str, Estimate]
    folds: dict[str, Estimate]
    edges: tuple[float, ...]
    seen: tuple[float, ...]
    expected: tuple[float, ...]

    @property
    def comparison(self) -> Comparison:
        """Its bins, which can say how well they fit."""
        return Comparison(*map(np.array, (self.edges, self.seen, self.expected)))


def _joined(parts: Sequence[Cells], names: Sequence[str], column: str) -> Cells:
    """One snapshot, whose groups are the `parts`."""

    def together(field: str) -> Any:
        arrays = [getattr(each, field) for each in parts]
        return None if arrays[0] is None else np.concatenate(arrays)

    if len(set(map(str.casefold, names))) < len(names):
        raise InputError("Two samples have the same name. Rename one.")
    labels = {
        "by": Labels(
            column, names, np.repeat(np.arange(len(parts)), [len(each.values) for each in parts])
        )
    }
    if "replicate" in parts[0].labels:
        texts = np.concatenate(
            [np.array(own.names)[own.codes] for own in (each.labels["replicate"] for each in parts)]
        )
        distinct, codes = np.unique(texts, return_inverse=True)
        labels["replicate"] = Labels(parts[0].labels["replicate"].column, distinct.tolist(), codes)
    arrays = {field: together(field) for field in ("values", "weights", "sizes")}
    return replace(parts[0], labels=labels, confounders=(), **arrays)


def _cells(data: Any, options: Options, outline: Outline) -> tuple[Cells, list[Cells]]:
    """All the cells with their groups, and each file's or column's own reading."""
    names, columns = options.get("names"), options.get("columns")
    if isinstance(data, Mapping):
        data, names = list(data.values()), list(map(str, data))
    if isinstance(data, list | tuple) and len(data) > 1:
        if len(data) > MAX_GROUPS:
            raise InputError(f"There are more samples than the limit of {MAX_GROUPS}.")
        names = names or [
            Path(each).stem if isinstance(each, str | os.PathLike) else str(number)
            for number, each in enumerate(data, 1)
        ]
        if options.get("by"):
            raise InputError(
                "With a file for each sample, the files are the groups: leave out by.", "by"
            )
        parts = [cells_of(each, options) for each in files_of(data) or data]
        return _joined(parts, names, "sample"), parts
    data = data[0] if isinstance(data, list | tuple) and data else data
    if columns and not options.get("by"):
        listed = (columns.split(",") if isinstance(columns, str) else list(columns))[
            : MAX_GROUPS + 1
        ]
        parts = [cells_of(data, {**options, "column": name}) for name in listed]
        return _joined(parts, [each.column for each in parts], "sample"), parts
    if not options.get("by"):
        raise InputError(
            "Say what the samples are: a column to group by, a file for each, or several columns.",
            "by",
        )
    cells = cells_of(data, options, outline)
    if "by" not in cells.labels:
        raise InputError("For numbers, give a mapping from each sample's name to its values.")
    return cells, [cells]


def _member(
    cells: Cells, whole: Snapshot, sizes: Floats | None, rows: Integers, group: int, replicate: str
) -> Member:
    values, weights = (
        cells.values[rows],
        np.ones(len(rows)) if cells.weights is None else cells.weights[rows],
    )
    counts = np.histogram(values, whole.sample.bounds(), weights=weights)[0].astype(np.int64)
    sample = replace(
        whole.sample, cells=tuple(counts.tolist()), mean=float(np.average(values, weights=weights))
    )
    classes = () if sizes is None else controls.size_classes(sample, values, sizes[rows], weights)
    return Member(
        group, replicate, sample, float(np.cov(values, aweights=weights, ddof=0)), classes
    )


def _rows_of_members(
    cells: Cells, groups: dict[str, Integers]
) -> Iterator[tuple[int, str, Integers]]:
    replicates = cells.labels.get("replicate")
    for group, (name, rows) in enumerate(groups.items()):
        split = (
            split_groups(replicates.column, replicates.names, replicates.codes[rows], 1)
            if replicates
            else {"": np.arange(len(rows))}
        )
        for replicate, own in split.items():
            if (
                count := len(own) if cells.weights is None else int(cells.weights[rows[own]].sum())
            ) < MIN_CELLS:
                which = f"{quoted(name)}{f' in replicate {quoted(replicate)}' if replicate else ''}"
                raise InputError(
                    f"Each sample needs at least {MIN_CELLS} cells, and {which} has {count}. "
                    "Leave it out with a filter.",
                    "by",
                )
            yield group, replicate, rows[own]


def read(data: Any, options: Options, outline: Outline) -> Reading[Samples]:
    """The samples, from the groups of one table, from several files or from several columns."""
    cells, parts = _cells(data, options, outline)
    outline.account = " ".join(each.account() for each in parts)
    groups, sizes = split_groups(*cells.labels["by"]), None
    whole, chosen = (
        replace(cells, sizes=None).snapshot(*snapshots.controls(options)),
        list(_rows_of_members(cells, groups)),
    )
    if len(chosen) > _MAX_MEMBERS:
        raise InputError(
            f"With their replicates, there are more samples than the limit of {_MAX_MEMBERS}.",
            "replicate",
        )
    if "replicate" in cells.labels and len(chosen) == len(groups):
        raise InputError(
            "Every group has only one replicate, so there is no scatter to judge by.", "replicate"
        )
    if cells.sizes is not None:  # Its effect is judged within the samples.
        relative = cells.values - (whole.blank.mean if whole.blank else 0.0)
        for *_, rows in chosen:
            relative[rows] /= max(relative[rows].mean(), relative[rows].std() / 3, 1e-90)
        power, share = (
            controls.size_power(relative, cells.sizes, cells.weights),
            controls.explained(relative, cells.sizes, cells.weights),
        )
        sizes = cells.sizes**power / np.mean(cells.sizes**power) if power else None
        classes = (
            ()
            if sizes is None
            else controls.size_classes(whole.sample, cells.values, sizes, cells.weights)
        )
        whole = replace(whole, classes=classes, size_share=share, size_power=power)
    members = tuple(
        _member(cells, whole, sizes, rows, group, replicate) for group, replicate, rows in chosen
    )
    notes = [note for each in parts for note in each.notes]
    return Reading(
        Samples(whole, members, tuple(groups), cells.labels["by"].column[:60]),
        outline.account,
        notes,
    )


def fitted_sample(
    samples: Samples,
    group: int,
    bins: Comparison,
    parameters: dict[str, Estimate],
    folds: dict[str, Estimate],
) -> FittedSample:
    """One group, with its replicates together."""
    members = [samples.members[index] for index in samples.of_group(group)]
    cells, means = np.array([(each.sample.size, each.sample.mean) for each in members]).T
    mean = float(np.average(means, weights=cells))
    variance = np.average([each.variance for each in members] + (means - mean) ** 2, weights=cells)
    fano = float(variance / mean) if mean and samples.whole.sample.kind == "counts" else None
    edges, seen, expected = (tuple(each.tolist()) for each in bins)
    return FittedSample(
        samples.names[group], int(cells.sum()), mean, fano, parameters, folds, edges, seen, expected
    )


def meaning(changed: Sequence[str]) -> str:
    """These changes, in words."""
    return snapshots.listing([MEANINGS[each] for each in changed])


def conclusion(choice: Choice, samples: Samples) -> str | None:
    """Why no change can be named, if none can."""
    if samples.whole.blank and not samples.whole.blank.has_signal:
        return "There is no signal: the cells are not clearly brighter than the blank."
    if choice.best.excess >= CLOSE:
        return "No model explains these samples, so what changed cannot be told."
    if choice.options[1:]:
        options = (
            meaning(each) if len(each) == 1 else " with ".join(each) for each in choice.options
        )
        return (
            f"Something changed, but the data cannot tell whether it was {', or '.join(options)}."
        )
    return None


def proviso(hypotheses: Sequence[Hypothesis]) -> str:
    """To follow a named change, if no gene with feedback was fitted. One can mimic any change."""
    is_tried = any("feedback" in each.model for each in hypotheses)
    return "" if is_tried else " That assumes that the gene does not regulate itself."


def misfit(best: Hypothesis, fitted: Sequence[FittedSample]) -> str:
    """What does not fit, if anything."""
    if best.fits:
        return f"The model fits all the samples ({snapshots.p_phrase(best.p_value)})."
    worst = max(
        fitted, key=lambda each: each.comparison.misplaced - each.comparison.misplaced_by_chance
    )
    return (
        f"The model fails the test of fit ({snapshots.p_phrase(best.p_value)}), and misplaces "
        f"{percent(max(best.excess, 0))} of the cells beyond chance, so take this as rough. It is "
        f"worst at {worst.name}: {snapshots.worst_miss(worst.comparison)}."
    )


def caveats(
    samples: Samples, scales: str, dispersion: float, failed: Sequence[str]
) -> Iterator[str]:
    """Those that any joint fit has."""
    if not samples.has_replicates:
        yield (
            "With no replicates, the verdict rests on cells alone. Days often differ by tens of "
            "percent, which would pass for a change."
        )
    if failed:
        yield f"These could not be fitted, and so were not beaten: {'; '.join(failed)}."
    if dispersion > 1:
        yield (
            f"For the misfit or the scatter, gaps in AIC are divided by {rounded(dispersion, 2)}, "
            "and the intervals are widened to match."
        )
    for each in (each for each in samples.whole.confounders if each.role != "unknown"):
        yield (
            f"{each.column} explains {percent(each.share)} of the variance, and is not allowed for."
        )
    yield from snapshots.control_caveats(samples.whole, scales)
    if samples.whole.sample.kind != "counts":
        yield "A molecule's brightness is fitted, and taken to be the same in every sample."


def hypotheses_table(hypotheses: Sequence[Hypothesis]) -> Table:
    """The best first."""
    least = min(each.aic for each in hypotheses)
    rows = [
        [
            each.model,
            " and ".join(each.changed) or "nothing",
            str(each.values),
            f"{each.aic - least:.1f}",
            "yes" if each.fits else "no",
        ]
        for each in sorted(hypotheses, key=lambda each: each.aic)[:12]
    ]
    return Table(
        "The leading hypotheses",
        ("Model", "What changed", "Values", "AIC above the best", "Fits"),
        rows,
    )


def samples_table(column: str, fitted: Sequence[FittedSample]) -> Table:
    """What the data show, and how well each sample fits."""
    rows = [
        [
            each.name,
            f"{each.cells:,}",
            rounded(each.mean),
            rounded(each.fano, 2) if each.fano else "",
            *(percent(x) for x in (each.comparison.misplaced, each.comparison.misplaced_by_chance)),
        ]
        for each in fitted
    ]
    return Table(
        "The samples", (column, "Cells", "Mean", "Fano factor", "Misplaced", "By chance"), rows
    )
