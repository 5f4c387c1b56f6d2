"""A class's marks, as tables and as a gradebook's CSV."""

from collections import Counter
from dataclasses import dataclass, field
from typing import ClassVar

from ucna_lab.figures.findings import Table
from ucna_lab.files.formats import to_csv

_MOST_MISSED = 8


@dataclass
class Student:
    """`done` counts the steps that were finished in each lesson, by the lesson's title."""

    name: str
    done: Counter[str] = field(default_factory=Counter)
    predicted: int = 0
    right: int = 0
    tries: int = 0


@dataclass
class Marks:
    """What `mark` found.

    Attributes:
        students: Each one's steps, predictions and tries, in order of their names.
        lessons: The number of steps in each lesson that anyone began, by its title.
        predictions: For each step, how often each option was predicted first.
        problems: Each file that was not marked, or not wholly, with the cause.
        solved: How many distinct answers the solvers had to judge.
    """

    CAVEAT: ClassVar[str] = (
        "Each challenge was judged again from the values handed in. A student could have edited "
        "their predictions and tries, or copied another's values."
    )

    students: list[Student] = field(default_factory=list)
    lessons: dict[str, int] = field(default_factory=dict)
    predictions: dict[tuple[str, str], Counter[str | None]] = field(default_factory=dict)
    problems: list[tuple[str, str]] = field(default_factory=list)
    solved: int = 0

    def tables(self) -> list[Table]:
        """The predictions that were most often wrong, the class, and any files with a problem."""
        missed = [
            (
                wrong.total(),
                [
                    f"{lesson}: {step}",
                    f"{wrong.total()} of {counts.total()}",
                    wrong.most_common(1)[0][0],
                ],
            )
            for (lesson, step), counts in self.predictions.items()
            if (wrong := Counter({text: count for text, count in counts.items() if text}))
        ]
        worst = [row for _, row in sorted(missed, key=lambda each: -each[0])[:_MOST_MISSED]]
        rows = [
            [
                each.name,
                f"{each.right} of {each.predicted}",
                str(each.tries),
                *(f"{each.done[title]} of {steps}" for title, steps in self.lessons.items()),
            ]
            for each in self.students
        ]
        tables = [
            Table(
                "The predictions that the class got wrong most",
                ("Step", "Wrong", "The commonest wrong answer"),
                worst,
            ),
            Table(
                "The class, with the steps done in each lesson",
                ("Student", "Predictions right", "Tries", *self.lessons),
                rows,
            ),
            Table("Not marked, or not wholly", ("File", "Cause"), self.problems),
        ]
        return [table for table in tables if table.rows]

    def csv(self) -> bytes:
        """For a gradebook. It starts with a byte-order mark, so that Excel reads every name."""
        lessons = [f"{title} (of {steps})" for title, steps in self.lessons.items()]
        rows = (
            [
                each.name,
                each.done.total(),
                each.right,
                each.predicted,
                each.tries,
                *(each.done[title] for title in self.lessons),
            ]
            for each in self.students
        )
        return b"\xef\xbb\xbf" + to_csv(
            ["name", "steps done", "predictions right", "predictions made", "tries", *lessons], rows
        )
