import numpy as np
import pytest
from playwright.sync_api import expect

import ucna_lab
from tests.lab_files import fcs, plate


def test_from_an_upload_to_a_fit_to_explore(visit, tmp_path):
    truth = ucna_lab.load_scenario("fig3").replace(r_u=4, r_b=60, omega=26)
    p = ucna_lab.simulate(truth, error=0.003).p
    counts = np.random.default_rng(0).choice(len(p), 1500, p=p)
    rows = [
        f"{'<b>late' if i % 3 else 'early'};{i},5;{n if i % 3 else 1}" for i, n in enumerate(counts)
    ]
    (tmp_path / "cells.csv").write_text("\n".join(["My cells", "stage;area;GFP", *rows]), "utf-16")

    lab = visit("fit?r_u=4&r_b=45&omega=26&D=0.02")
    expect(lab["#fit-button"]).to_be_disabled()
    lab["#data-file"].set_input_files(tmp_path / "cells.csv")
    expect(lab["#data-account"]).to_contain_text("Choose a column: area, GFP")
    lab["#data-column"].select_option(label="GFP")
    expect(lab["#data-account"]).to_contain_text("Read 1,500 cells")
    lab["#data-add-filter"].click()
    lab.page.get_by_label("Filter 1: value").select_option(label="<b>late")
    expect(lab["#data-account"]).to_contain_text("500 left out by the filter")
    expect(lab["#data-preview tbody tr"].first).to_have_text(f"<b>late1,5{counts[1]}")
    expect(lab["#fit-verdict"]).to_have_text("1,000 cells, as counts.")

    lab["#fit-button"].click()
    expect(lab["#fit-verdict"]).to_contain_text("consistent with these data", timeout=120_000)
    expect(lab["#fit-caveats"]).to_contain_text("not evidence of a feedback loop")
    lab.wait(lambda: lab.trace("Residual", "data"))
    for scheme in ("light", "dark"):
        lab.page.emulate_media(color_scheme=scheme)
        expect(lab["html.dark"]).to_have_count(int(scheme == "dark"))
        assert lab.violations() == []

    lab.page.get_by_role("link", name="Open the fit in Explore").click()
    expect(lab["#measured"]).to_contain_text("Measured against the exact answer")
    assert float(lab.query()["D"]) == pytest.approx(0.1, rel=0.25)
    assert float(lab.query()["r_b"]) == pytest.approx(60, rel=0.05)


def test_the_example_pasted_values_and_the_stop_button(visit):
    lab = visit("fit?free=D,tau,r_u,r_b,omega")  # Too long a fit to end before it is stopped.
    lab["#data-paste"].fill("\n".join(f"{n},{n}" for n in range(1, 30)))
    expect(lab["#data-account"]).to_contain_text("one decimal number or two columns")
    lab["#data-decimal"].select_option("comma")
    expect(lab["#fit-verdict"]).to_have_text("29 cells, as fluorescence.")
    lab.page.get_by_role("button", name="Use the example").click()
    expect(lab["#data-account"]).to_contain_text("Simulated example")
    expect(lab["#fit-verdict"]).to_have_text("2,000 cells, as counts.")
    lab["#fit-button"].click()
    expect(lab["#fit-progress"]).to_be_visible()
    lab.page.get_by_role("button", name="Stop").click()
    expect(lab["#fit-progress"]).to_be_hidden()


def test_a_data_set_a_marker_and_a_gate_of_a_cytometer_file(visit, tmp_path):
    wells = [
        fcs({"FSC-A": range(100), "FL1-A": range(k, 100 + k)}, P2S="GFP", WELLID=f"A{k}")
        for k in (1, 2)
    ]
    (tmp_path / "plate.fcs").write_bytes(plate(wells))
    lab = visit("fit")
    lab["#data-file"].set_input_files(tmp_path / "plate.fcs")
    expect(lab["#data-account"]).to_contain_text("2 data sets")
    lab["#data-sample"].select_option(label="A2")
    lab["#data-column"].select_option(label="FL1-A (GFP)")
    for number, (relation, value) in enumerate([("≥", "20"), ("<", "60")], 1):
        expect(lab["#data-account"]).to_contain_text("Read")
        lab["#data-add-filter"].click()
        lab.page.get_by_label(f"Filter {number}: relation").select_option(relation)
        lab.page.get_by_label(f"Filter {number}: value").fill(value)
        lab.page.get_by_label(f"Filter {number}: value").press("Tab")
        expect(lab["#data-account"]).to_contain_text(f"Read {(80, 40)[number - 1]} cells")
    expect(lab["#data-preview tbody td.chosen"].first).to_have_text("22")
    lab.wait(lambda: lab.trace("Cells", "data"))
    assert lab.violations() == []
