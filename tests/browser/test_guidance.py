"""What a newcomer meets: the welcome, the glossary, an example and a pin."""

from playwright.sync_api import expect


def test_the_welcome_leads_to_the_first_lesson_and_then_stays_away(visit):
    lab = visit("?stopped=1")
    for part in ("#distribution", "#slider-omega", ".welcome"):
        expect(lab[part]).to_be_in_viewport(ratio=1)
    lab.page.get_by_role("link", name="Start the first lesson").click()
    lab.expect_address(lesson="1-feedback")
    lab.open("?stopped=1")
    expect(lab[".welcome"]).to_be_hidden()


def test_terms_explain_themselves_by_keyboard_and_by_touch_on_a_phone(visit):
    lab = visit("?stopped=1", size=(390, 664), has_touch=True)
    expect(lab["#measured"]).to_contain_text("Measured against")
    for part in ("#distribution", "#slider-D", "#slider-tau"):
        expect(lab[part]).to_be_in_viewport(ratio=0.99)
    lab.page.get_by_role("button", name="Dismiss").tap()
    expect(lab[".welcome"]).to_be_hidden()
    lab["#advice"].get_by_role("button", name="UCNA").press("Enter")
    expect(lab["#meaning"]).to_contain_text("unified coloured noise approximation")
    lab.page.keyboard.press("Escape")
    expect(lab["#meaning"]).to_be_empty()
    lab.page.get_by_role("button", name="What are these curves?").tap()
    expect(lab["#meaning"]).to_contain_text("The conditional UCNA")
    expect(lab["#meaning"]).to_be_in_viewport(ratio=1)
    assert lab.violations() == []


def test_a_pin_outlasts_the_sliders_and_is_in_the_link_and_the_exports(visit):
    lab = visit("?stopped=1")
    lab["#preset"].select_option(label="A bursty gene")
    expect(lab[".tip p:visible"]).to_contain_text("Lower b to 0")
    expect(lab["#warnings"]).to_contain_text("the values are ours")
    expect(lab["#peaks"]).to_have_text("One peak.")
    before = lab.wait(lambda: lab.trace("Exact"))
    lab["#pin"].click()
    expect(lab["#pin"]).to_be_disabled()
    lab.type("burst", "0")
    expect(lab["#pins"]).to_contain_text("Pinned (exact). Since then: b 10 → 0.")
    lab.wait(lambda: "pin1" in lab.query() and "burst" not in lab.query())
    lab.open("?" + lab.page.url.partition("?")[2])
    pinned = lab.wait(lambda: lab.trace("Pinned: b = 10"))
    assert max(pinned["y"]) == max(before["y"])
    assert b"pin1_exact" in lab.export("Curves (CSV)").splitlines()[0]
    assert b"burst=10" in lab.export("This view (Python)")
    assert b"Pinned: b = 10" in lab.export("Plot (SVG)")
    lab.page.get_by_role("button", name="Remove pin 1").click()
    lab.wait(lambda: "pin1" not in lab.query() and not lab.trace("Pinned: b = 10"))
