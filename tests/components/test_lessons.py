import re

import plotly.graph_objects as go
import pytest

from tests.server import ROOT, call, until
from ucna_lab.components.lessons.catalogue import LIBRARY, catalogue
from ucna_lab.components.lessons.checking import faults
from ucna_lab.components.lessons.reading import read_lesson
from ucna_lab.solvers.errors import InputError

LESSONS = catalogue(None).lessons
TEACHING = (ROOT / "docs/teaching.md").read_text("utf-8")
EXAMPLE = re.search("```markdown\n(.*?)```", TEACHING, re.DOTALL)[1]


def test_seven_lessons_fit_in_an_hour():
    assert catalogue(None).problems == []
    assert len(LESSONS) == 7
    assert all(5 <= lesson.minutes <= 10 for lesson in LESSONS.values())


@pytest.mark.parametrize("lesson", LESSONS.values(), ids=list(LESSONS))
def test_every_fact_holds_and_every_challenge_can_be_met(lesson):
    assert all(step.facts and step.solution and step.options for step in lesson.steps)
    assert list(faults(lesson)) == []


@pytest.mark.parametrize("path", sorted(LIBRARY.iterdir()), ids=lambda path: path.stem)
def test_every_number_in_a_steps_text_is_among_its_checked_lines(path):
    def numbers(lines):
        return set(re.findall(r"(?<![\w.])\d+(?:\.\d+)?", " ".join(lines)))

    for step in path.read_text("utf-8").split("\n## ")[1:]:
        lines = step.splitlines()[1:]
        checked = [line for line in lines if re.match("(fact|goal|set|solution):", line)]
        assert numbers(set(lines) - set(checked)) - {"1"} <= numbers(checked), step


def test_the_teachers_page_gives_each_solution():
    for path in LIBRARY.iterdir():
        for solution in re.findall("solution: (.*)", path.read_text("utf-8")):
            assert f"| {solution} |" in TEACHING


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("fact: fano = 1 ", "fact: fano = 2 ", "line 34: the fact is false: fano is 1"),
        ("solution: r_b = 5", "solution: r_b = 150", "the solution does not meet the goal"),
        ("goal: fano < 0.6", "goal: fano < 6", "met before any slider has moved"),
    ],
)
def test_the_checker_catches_what_is_false(old, new, fault):
    assert fault in " ".join(faults(read_lesson("mine", EXAMPLE.replace(old, new))))


@pytest.mark.parametrize(
    "data",
    [
        EXAMPLE.encode(),
        EXAMPLE.replace("\n", "\r\n").encode("utf-16"),
        f"Week 3\n\n{EXAMPLE}".replace("sliders:", "Sliders :")
        .replace("[x]", "[X]")
        .encode("cp1252"),
        EXAMPLE.replace("< 0.6", "< 0,6").replace("### Predict", "### PREDICT").encode("utf-8-sig"),
    ],
    ids=["plain", "utf-16", "windows", "decimal comma"],
)
def test_the_example_in_the_docs_loads_however_it_is_saved(data, tmp_path, cli):
    (tmp_path / "Repression.md").write_bytes(data)
    (step,) = catalogue(tmp_path).lessons["repression"].steps
    (clean,) = read_lesson("repression", EXAMPLE).steps
    assert (step.scenario, step.goal, step.options) == (clean.scenario, clean.goal, clean.options)
    assert cli("check-lessons", tmp_path)[:2] == (0, "Lessons checked: 1. No mistakes found.\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sliders: r_b", "slider: r_b", "line 10: Unknown setting 'slider'. Did you mean sliders"),
        ("sliders: r_b", "sliders: tau", "line 7: The slider tau has no effect"),
        ("r_u = 200", "r_u = -2", "line 9: r_u must be between"),
        ("preset: fig5-iii", "preset: fig55", "line 8: There is no preset"),
        ("goal: fano < 0.6", "goal: __import__('os')", "line 27: Expected a comparison"),
        ("goal: fano < 0.6", "goal: beauty > 1", "line 27: A measure must be one of"),
        ("goal: fano < 0.6", "", "need each other"),
        ("[x]", "[ ]", "one of them marked"),
        ("version: 1", "version: 2", "Upgrade"),
        ("# A gene that represses itself", "", "needs a # title"),
    ],
)
def test_a_mistake_is_given_with_its_line_and_cause(old, new, message):
    with pytest.raises(InputError, match=message):
        read_lesson("mine", EXAMPLE.replace(old, new))


def test_one_bad_file_is_named_and_the_others_still_load(make_client, tmp_path, cli):
    folder = tmp_path / "lessons"
    folder.mkdir()
    (folder / "good.md").write_text(EXAMPLE, "utf-8")
    (folder / "bad.md").write_text(EXAMPLE.replace("fig5-iii", "nothing"), "utf-8")
    (folder / "huge.txt").write_text("x" * 300_000)
    page = str(call(make_client(LESSONS_DIR=folder), "open", {}, "lessons")["layout"])
    assert "8. A gene that represses itself" in page
    assert "bad.md, line 8: There is no preset" in page
    assert "huge.txt, the file is over the limit" in page
    assert cli("check-lessons", folder)[0] == 2


def test_every_step_draws_a_valid_figure(client):
    for lesson in LESSONS.values():
        for step in lesson.steps:
            view = {"lesson": lesson.name, "step": step.name}
            channel = "follow" if step.plot == "cell" else "draw"
            assert go.Figure(call(client, channel, view, "lessons")["figures"]["distribution"]).data


def test_a_challenge_is_judged_by_the_solvers_and_only_its_own_sliders_move(client):
    def attempt(**values):
        view = {"lesson": "4-second-peak", "step": "2", "answer": "1", "check": "1", **values}
        return until(
            lambda: (
                (r := call(client, "follow", view, "lessons")) and "Checking" not in str(r) and r
            )
        )

    assert attempt(tau="0.3")["finished"] == []
    for tau in ("1.5", "4"):
        assert attempt(tau=tau)["finished"] == ["4-second-peak/a-peak-with-no-fixed-point"]
    assert attempt(d="1.2")["field"] == "d"
    assert attempt(tau="3", answer="0")["finished"] == []
