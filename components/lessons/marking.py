"""A class's table. The solvers judge each challenge again, from the values that were handed in."""

import base64
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import orjson

from ucna_lab.components.lessons.catalogue import Catalogue, catalogue
from ucna_lab.components.lessons.lesson import Lesson, Step
from ucna_lab.components.lessons.probe import Probe
from ucna_lab.components.lessons.submissions import (
    MAX_UNPACKED_BYTES,
    Pile,
    StepWork,
    Work,
    is_hidden,
)
from ucna_lab.files.marks import Marks, Student
from ucna_lab.files.scenarios import read_file
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.exact.stationary import exact

_MAX_WORK = 1e10
"""Roughly the nanoseconds that one exact answer may take."""


class _Marker:
    def __init__(self, lessons: Catalogue) -> None:
        self.marks, self._lessons = Marks(), lessons.lessons.values()
        self._steps = {
            f"{each.name}/{step.name}": (each, step, step.stamp)
            for each in self._lessons
            for step in each.steps
        }
        self._judged: dict[tuple[str, str], bool] = {}
        self._begun: set[str] = set()

    def _is_met(self, step: Step, stamp: str, values: Mapping[str, str]) -> bool:
        """Only the step's own sliders count, and equal answers are solved once."""
        with suppress(InputError):
            scenario, procedure = step.moved(
                {key: values[key] for key in step.sliders if key in values}
            )
            if (key := (stamp, repr((scenario.to_dict(), procedure)))) not in self._judged:
                self._judged[key], self.marks.solved = False, self.marks.solved + bool(step.goal)
                probe = Probe(
                    scenario,
                    procedure,
                    lambda: exact(scenario.circuit(), max_work=_MAX_WORK),
                    lambda job: job.calculation.solve(),
                )
                self._judged[key] = all(each.holds(probe) for each in step.goal)
            return self._judged[key]
        return False

    def _mark_step(self, student: Student, lesson: Lesson, step: Step, done: StepWork) -> None:
        self._begun.add(lesson.name)
        student.tries += done.tries
        student.done[lesson.title] += bool(done.tries) and self._is_met(
            step, done.stamp, done.values
        )
        if 0 < done.prediction <= len(step.options):
            option = step.options[done.prediction - 1]
            student.predicted += 1
            student.right += option.is_right
            counts = self.marks.predictions.setdefault((lesson.title, step.title), Counter())
            counts[None if option.is_right else option.text] += 1

    def mark(self, file: str, work: Work) -> None:
        student, changed = Student(work.name), []
        for name, done in work.work.items():
            if name in self._steps and self._steps[name][2] == done.stamp:
                self._mark_step(student, *self._steps[name][:2], done)
            else:
                changed.append(name)
        unrecorded = [name for name in work.done if name not in work.work]
        for names, cause in (
            (changed, "are of a lesson that has changed, or is not here"),
            (unrecorded, "were done with no record of their values"),
        ):
            if names:
                self.marks.problems.append(
                    (
                        file,
                        f"These steps {cause}: {', '.join(names[:5])}{', …' if names[5:] else ''}.",
                    )
                )
        self.marks.students.append(student)
        self.marks.lessons = {
            each.title: len(each.steps) for each in self._lessons if each.name in self._begun
        }


def mark_files(
    files: Iterable[tuple[str, bytes]],
    lessons: Path | None,
    progress: Callable[[float], None] | None = None,
) -> Marks:
    """Mark these files, by name, against our lessons and those in the teacher's folder."""
    pile, marker = Pile().add(files), _Marker(catalogue(lessons))
    if not (pile.students or pile.problems):
        raise InputError("There are no files to mark.")
    marker.marks.problems += pile.problems
    for number, key in enumerate(sorted(pile.students), 1):
        marker.mark(*pile.students[key])
        if progress:
            progress(number / len(pile.students))
    return marker.marks


def files_in(folder: Path) -> Iterator[tuple[str, bytes]]:
    """Every file in a folder and those beneath it, or else the one file."""
    for path in sorted(folder.rglob("*")) if folder.is_dir() else [folder]:
        name = path.relative_to(folder).as_posix() if folder.is_dir() else path.name
        if path == folder or (path.is_file() and not is_hidden(name)):
            yield name.encode(errors="replace").decode(), read_file(path, MAX_UNPACKED_BYTES)


def for_browser(
    data: bytes, query: Mapping[str, Sequence[str]], progress: Callable[[float], None]
) -> dict[str, Any]:
    """From a JSON list of names with their contents in base 64, in a process of its own."""
    try:
        files = [(str(name), base64.b64decode(content)) for name, content in orjson.loads(data)]
    except (TypeError, ValueError):
        raise InputError("The files did not arrive whole. Choose them again.") from None
    marks = mark_files(files, next(map(Path, query["lessons"]), None), progress)
    return {
        "tables": [table._asdict() for table in marks.tables()],
        "caveat": marks.CAVEAT,
        "csv": marks.csv().decode(),
    }
