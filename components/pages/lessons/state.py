"""Where a student is, read from the address. Only the step's own sliders are taken from it."""

from dataclasses import dataclass

from components.bench import Bench
from components.lessons.lesson import Lesson, Step
from components.lessons.shelf import Shelf, shelf
from components.page import Visit
from components.view import View
from solvers.errors import InputError, quoted
from solvers.methods import METHODS
from solvers.numerals import exactly
from ucna_lab.scenario_files import query_string, scenario_query


@dataclass(frozen=True)
class Place:
    shelf: Shelf
    lesson: Lesson
    step: Step
    bench: Bench
    watch: float
    answer: int
    """The option that was chosen, from 1, or 0 before any is."""
    check: bool

    @property
    def must_predict(self) -> bool:
        return bool(self.step.options) and not self.answer


def address(lesson: Lesson, step: Step) -> str:
    return f"lessons?{query_string({'lesson': lesson.name, 'step': step.name})}"


def _find_step(lesson: Lesson, wanted: str) -> Step:
    for number, step in enumerate(lesson.steps, 1):
        if wanted.strip().lower() in (step.name, str(number)):
            return step
    raise InputError(f"This lesson has no step {quoted(wanted)}.", "step")


def read(view: View, visit: Visit) -> Shelf | Place:
    found, name = shelf(visit.backend.settings.lessons_dir), view.take("lesson")
    if name is None:
        return found
    if (lesson := found.lessons.get(name.strip().lower())) is None:
        raise InputError(f"There is no lesson {quoted(name)}.", "lesson")
    step = _find_step(lesson, view.take("step") or "1")
    moved = {key: text for key in step.sliders if (text := view.take(key)) is not None}
    scenario, watch = step.moved(moved)
    values = scenario_query(scenario) | {"watch": exactly(watch)}
    view.address |= {"lesson": lesson.name, "step": step.name} | {key: values[key] for key in moved}
    view.defaults |= {key: values[key] for key in step.sliders}
    view.scenario_query = query_string(values)
    bench = Bench(
        scenario,
        tuple(name for name in METHODS if name in step.curves),
        shade="conditions" in step.curves,
        simulates="simulation" in step.curves and step.plot == "distribution",
    )
    answer = view.whole("answer", 0, 0, len(step.options))
    return Place(found, lesson, step, bench, watch, answer, view.flag("check"))
