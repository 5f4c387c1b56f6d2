from playwright.sync_api import expect

from ucna_lab.components.lessons.catalogue import catalogue

LESSONS = list(catalogue(None).lessons.values())


def test_a_student_completes_every_lesson(visit):
    lab = visit("lessons")
    lab.page.get_by_role("link", name="1. A gene that activates itself").click()
    for step in (step for lesson in LESSONS for step in lesson.steps):
        expect(lab[".controls h2"]).to_have_text(step.title)
        lab.expect_address(step=step.name)
        expect(lab["#check"]).to_be_hidden()
        lab["#prediction input"].first.check()
        for key, value in step.solution.items():
            lab.type(key, value)
        lab["#check"].click()
        verdict = (
            "Your prediction was right" if step.options[0].is_right else "Not what you predicted"
        )
        expect(lab["#feedback"]).to_contain_text(verdict)
        lab["#onward"].click()
    expect(lab[".catalogue"]).to_be_visible()
    lab.open("lessons")
    expect(lab[".steps a.done"]).to_have_count(sum(len(lesson.steps) for lesson in LESSONS))


def test_the_last_lessons_lead_on_to_fit_and_to_time(visit):
    lab = visit("lessons?lesson=9-two-colours&step=3&answer=2&D=0.32&tau=7&check=1")
    lab["#feedback"].get_by_role("link", name="Fit").click()
    expect(lab["#fit-gallery"]).to_be_visible()
    lab.open("lessons?lesson=10-response-and-memory&step=3&answer=2&wait=50")
    lab.page.get_by_role("link", name="Open in Time").click()
    expect(lab["#value-wait"]).to_have_value("50")
    lab.expect_address(range="30:110", hill="3")


def test_a_wrong_attempt_is_not_accepted_and_the_step_opens_in_explore(visit):
    lab = visit("lessons?lesson=4-second-peak&step=2")
    lab.page.get_by_label("Yes, if the noise lasts").check()
    lab.type("tau", "0,3")
    lab["#check"].click()
    expect(lab["#feedback"]).to_contain_text("Not yet. Peaks: 1.")
    assert lab.page.evaluate("JSON.parse(localStorage.getItem('ucna-lab.progress')).done") == []
    lab["#slider-tau"].press("ArrowRight")
    expect(lab["#feedback"]).to_be_empty()
    lab.type("tau", "2")
    lab.expect_address(tau="2")
    lab.page.get_by_role("link", name="Open in Explore").click()
    expect(lab["#value-D"]).to_have_value("0.166")


def test_progress_stored_in_format_1_still_opens(visit):
    lab = visit("lessons")
    stored = '{"version": 1, "done": ["1-feedback/adding-feedback", "gone/step"]}'
    lab.page.evaluate("text => localStorage.setItem('ucna-lab.progress', text)", stored)
    lab.open("lessons")
    expect(lab[".steps a.done"]).to_have_text("2: Adding feedback")


def test_lesson_text_cannot_inject_script(serve_here, visit, tmp_path, monkeypatch):
    attack = "<img src=x onerror='window.hit=1'><script>window.hit=1</script>"
    links = "[a](javascript:window.hit=1) ![b](https://example.org/b.png)"
    (tmp_path / "mine.md").write_text(f"# {attack}\n{attack}\n## {attack}\n{attack} {links}")
    monkeypatch.setenv("UCNA_LAB_LESSONS_DIR", str(tmp_path))
    lab = visit("lessons?lesson=mine", at=serve_here())
    expect(lab[".controls h2"]).to_have_text(attack)
    expect(lab[".controls p"].first).to_contain_text(attack)
    expect(lab["main img, main script, main a[href^=javascript]"]).to_have_count(0)
    assert lab.page.evaluate("window.hit") is None
