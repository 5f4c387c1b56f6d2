import numpy as np
import pytest
from playwright.sync_api import expect

import ucna_lab
from tests.browser.driver import Driver
from tests.class_work import LESSON, RIGHT, STEP


def saved(lab, action, path):
    with lab.page.expect_download() as download:
        action()
    download.value.save_as(path)
    return path


def test_a_live_page_is_exported_works_with_no_network_and_opens_again(visit, tmp_path):
    lab = visit("?r_u=4&r_b=60&omega=26&methods=ucna,fox")
    lab.page.get_by_text("Export", exact=True).click()
    lab.page.get_by_role("button", name="Live page").click()
    lab.page.get_by_label("Title", exact=True).fill("<b>Two peaks</b>")
    lab.page.get_by_label("Task for your students").fill("</script><img src=x>")
    lab.page.get_by_label("Slider 2", exact=True).select_option("")
    for end, value in (("from", "0.01"), ("to", "0.3")):
        lab.page.get_by_label(f"Slider 1: {end}").fill(value)
    assert lab.violations() == []
    file = saved(
        lab, lab.page.get_by_role("button", name="Make the page").click, tmp_path / "live.html"
    )

    page, asked = lab.page.context.browser.new_page(offline=True), []
    live = Driver(page, tmp_path.as_uri())
    page.on("request", lambda request: asked.append(request.url))
    page.goto(file.as_uri())
    expect(live["h1"]).to_have_text("<b>Two peaks</b>")
    expect(live[".task"]).to_have_text("</script><img src=x>")
    expect(live["#peaks"]).to_contain_text("peak")
    for key in ("End", "ArrowLeft"):
        live["#slider-D"].press(key)
        gene = ucna_lab.load_scenario(file).replace(D=live["#value-D"].inner_text())
        traces = live["#plot"].evaluate("canvas => canvas.figure.data")
        for trace, curve in zip(
            traces, ucna_lab.solve(gene, "ucna,fox,exact").curves.values(), strict=False
        ):
            assert trace["y"][:80] == pytest.approx(
                curve.p[np.array(trace["x"][:80], int)], rel=2e-3, abs=1e-6
            )
    assert (asked, live.violations(), live.complaints) == ([file.as_uri()], [], [])
    page.close()

    again = visit("")
    again["#import"].set_input_files(file)
    again.expect_address(r_b="60", methods="ucna,fox,exact")


def test_a_point_that_cannot_be_solved_says_so(visit, tmp_path):
    (file := tmp_path / "live.html").write_text(ucna_lab.live_page("fig3", "tau=0:1:2"), "utf-8")
    page = visit("lessons").page.context.browser.new_page()
    page.goto(file.as_uri())
    page.locator("#slider-tau").press("Home")
    expect(page.locator("#problem")).to_contain_text("no exact curve here")
    page.close()


def test_two_students_from_a_lesson_to_the_class_table(visit, tmp_path):
    files, wrong = [], RIGHT % len(STEP.options) + 1
    for name, prediction in (("<i>One", RIGHT), ("=Two", wrong)):
        lab = visit(f"lessons?lesson={LESSON.name}&step={STEP.name}")
        lab[f"[name=answer][value='{prediction}']"].check()
        lab.page.wait_for_function("() => localStorage.getItem('ucna-lab.progress')")
        lab[f"[name=answer][value='{RIGHT}']"].check()
        lab["#check"].click()
        expect(lab["#feedback"]).to_contain_text("Not yet")
        if prediction == RIGHT:
            for key, value in STEP.solution.items():
                lab.type(key, value)
            lab["#check"].click()
            expect(lab["#feedback"]).to_contain_text("Challenge met")
        lab.page.get_by_role("link", name=LESSON.title).click()
        lab.page.get_by_label("Your name").fill(name)
        files.append(saved(lab, lab["#save-work"].click, tmp_path / f"{len(files)}.json"))

    lab = visit("lessons")
    lab["#work-file"].set_input_files(files[0])
    expect(lab[".steps .done"]).to_have_count(1)
    lab["#class-files"].set_input_files(files)
    steps, rows = len(LESSON.steps), lab["#marks table"].nth(1).locator("tbody tr")
    expect(rows).to_have_text([f"<i>One1 of 121 of {steps}", f"=Two0 of 110 of {steps}"])
    assert lab.violations() == []
    assert "'=Two,0,0,1,1,0" in saved(
        lab, lab["#save-marks"].click, tmp_path / "marks.csv"
    ).read_text("utf-8")
