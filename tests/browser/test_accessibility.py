import re

import pytest
from playwright.sync_api import expect

# Each page, and something that shows only once it has been drawn.
PAGES = {
    "?preset=fig7A&stopped=1": "#conditions .js-line",
    "?tab=numbers&stopped=1&present=1": "#numbers table",
    "?tab=equations&stopped=1": "#equations mjx-container",
    "?embed=1&sliders=D,tau&stopped=1": "#distribution .js-line",
    "time?frame=50": "#dish:not(.awaited) input:checked",
    "time?experiment=change&tab=hysteresis&noise=none": "#loop .js-line",
    "regimes?grid=24": "#map .hm",
    "regimes?kind=conclusion": "#conclusion-slow .hm",
    "mechanisms?model=multistage_degradation&stopped=1": "#correlator .js-line",
    "mechanisms?stopped=1": "#distribution .js-line",
    "paper": "#figure-1-findings li",
    "lessons": ".catalogue",
    "lessons?lesson=3-coloured-noise&answer=2&D=0.04&check=1": ".solved",
    "fit": "#fit-verdict:not(:empty)",
    "nowhere": "main .button",
}


@pytest.mark.parametrize("address", PAGES)
def test_axe_finds_nothing_in_either_theme_and_nothing_is_cut_off(visit, address):
    lab = visit(address, reduced_motion="reduce")
    expect(lab[PAGES[address]].first).to_be_attached()
    expect(lab["body.stale"]).to_have_count(0)
    assert lab.violations() == []
    cut_off = "names => names.filter(n => n.scrollWidth > n.clientWidth).map(n => n.textContent)"
    assert lab[".slider .name"].evaluate_all(cut_off) == []
    lab.page.emulate_media(color_scheme="dark")
    lab.page.set_viewport_size({"width": 390, "height": 844})
    expect(lab["html.dark"]).to_be_attached()
    lab.wait(lambda: lab.page.evaluate("document.documentElement.scrollWidth") <= 390)
    assert lab.violations() == []


def test_everything_works_by_keyboard_and_sliders_announce_their_true_value(visit):
    lab = visit("?stopped=1")
    keys = lab.page.keyboard
    keys.press("Tab")
    expect(lab[":focus"]).to_have_text("Skip to the content")
    keys.press("Enter")
    for _ in range(2):
        keys.press("Tab")
    keys.press("ArrowRight")
    lab.expect_address(noise="production")
    for _ in range(2):  # Past the button that explains the kinds of noise.
        keys.press("Tab")
    keys.press("Enter")
    expect(lab["#help-D_u"]).to_be_visible()
    for _ in range(2):  # Past the box for the noise's CV.
        keys.press("Tab")
    keys.press("End")
    slider = lab.page.get_by_role("slider", name="noise strength on the u rate")
    expect(slider).to_have_attribute("aria-valuetext", "10 seconds")
    lab.expect_address(D_u="10")
    expect(lab["#distribution"]).to_have_attribute("aria-label", re.compile("peak"))


def test_the_embed_view_shows_the_plot_and_the_chosen_sliders(visit):
    lab = visit("?embed=1&sliders=D,tau&theme=dark&stopped=1", size=(760, 620))
    expect(lab.page.get_by_role("slider")).to_have_count(2)
    expect(lab["header"]).to_be_hidden()
    for part in ("#distribution", "#slider-tau", "#unembed"):
        expect(lab[part]).to_be_in_viewport(ratio=1)
    assert "embed" not in lab["#unembed"].get_attribute("href")
