import libsbml
import numpy as np
import pytest
import roadrunner
from scipy import stats

import ucna_lab

SMALL = ucna_lab.load_scenario("fig3").replace(r_u=3, r_b=30, omega=6, s_u=2, s_b=0.5, D=0.2)
STAGED = ucna_lab.load_scenario("fig10A").replace(
    rho_u=1, rho_b=3, stage_rates=[4, 1], s_u=1, s_b=1, omega=2
)
AGED = ucna_lab.load_scenario("fig10B").replace(r_u=2, r_b=12, d_2=0.5, s_u=1, s_b=1, omega=4)


def test_every_presets_sbml_passes_the_consistency_checks():
    for name, scenario in ucna_lab.presets().items():
        document = libsbml.readSBMLFromString(ucna_lab.to_sbml(scenario))
        assert (document.getLevel(), document.checkConsistency()) == (3, 0), name


@pytest.mark.parametrize(
    "scenario",
    [
        *(SMALL.replace(noise=noise) for noise in ("none", "degradation", "production", "binding")),
        STAGED,
        AGED,
    ],
    ids=["none", "degradation", "production", "binding", "mRNA stages", "protein ages"],
)
def test_libroadrunners_gillespie_run_matches_our_moments(scenario):
    if isinstance(scenario, ucna_lab.Scenario):
        ours = ucna_lab.solve(scenario, "exact").curves["exact"]
    else:
        ours = ucna_lab.simulate(scenario, error=0.001, cache=False)
    runner = roadrunner.RoadRunner(ucna_lab.to_sbml(scenario))
    runner.setIntegrator("gillespie")
    runner.integrator.seed, runner.integrator.variable_step_size = 1, False
    proteins = [name for name in runner.model.getFloatingSpeciesIds() if name.startswith("P")]
    batches = (
        np.array(runner.simulate(0, 126_000, 63_000, proteins)).sum(axis=1).reshape(21, -1)[1:]
    )
    for samples, wanted in ((batches, ours.mean), ((batches - ours.mean) ** 2, ours.variance)):
        error = stats.sem(samples.mean(axis=1))
        assert error < 0.02 * wanted
        assert samples.mean() == pytest.approx(wanted, abs=3.5 * error)


def test_the_command_and_the_button_give_the_same_sbml(cli, client):
    assert (
        cli("export", "fig7A", "--sbml")[1] == client.get("/download/model.xml?preset=fig7A").text
    )
    assert cli("export", "fig3", "--sbml", "--set", "tau=0")[0] == 2
    assert "no ghost species" in client.get("/download/model.xml?tau=0").json["error"]


def run_script(client, query):
    names = {}
    exec(client.get(f"/download/view.py?{query}").text, names)
    return names


def test_the_python_lines_reproduce_the_view(client):
    names = run_script(client, "r_u=3&r_b=30&omega=12.3456789&methods=fox,exact&seed=4")
    assert names["scenario"].omega == 12.3456789
    assert (list(names["solution"].curves), names["simulation"].seed) == (["fox", "exact"], 4)
    staged = run_script(client, "page=mechanisms&rho_u=1&rho_b=3&stage_rates=4,1&methods=ucna")
    assert staged["scenario"].stage_rates == (4, 1)
    assert run_script(client, "page=regimes&grid=8")["found"].modes.shape == (8, 8)
