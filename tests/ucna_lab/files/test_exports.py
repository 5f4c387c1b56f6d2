import os
import shutil
from functools import cache

import COPASI
import gillespy2
import libsbml
import numpy as np
import pytest
import roadrunner
from gillespy2.solvers.cpp.build.build_engine import BuildEngine
from scipy import stats

import ucna_lab
from tests.server import BIN

SMALL = ucna_lab.load_scenario("fig3").replace(r_u=3, r_b=30, omega=6, s_u=2, s_b=0.5, D=0.2)
STAGED = ucna_lab.load_scenario("fig10A").replace(
    rho_u=1, rho_b=3, stage_rates=[4, 1], s_u=1, s_b=1, omega=2
)
AGED = ucna_lab.load_scenario("fig10B").replace(r_u=2, r_b=12, d_2=0.5, s_u=1, s_b=1, omega=4)
NOISES = ("none", "degradation", "production", "binding")
CASES = {noise: SMALL.replace(noise=noise) for noise in NOISES}
CASES |= {"mRNA stages": STAGED, "protein ages": AGED}
CASES |= {
    "bursty tetramer": SMALL.replace(noise="expression", hill=4, burst=2),
    "bursty telegraph": SMALL.replace(noise="none", hill=0, r_u=0, s_b=2, burst=3),
}
DURATION, STEPS = 84_000, 42_000


def test_every_presets_sbml_passes_the_consistency_checks():
    for name, scenario in (dict(ucna_lab.presets()) | CASES).items():
        document = libsbml.readSBMLFromString(ucna_lab.to_sbml(scenario))
        assert (document.getLevel(), document.checkConsistency()) == (3, 0), name


@pytest.mark.parametrize("hill", range(5))
def test_the_sbml_of_any_gene_passes_the_consistency_checks(hill):
    text = ucna_lab.to_sbml(SMALL.replace(noise="binding", hill=hill, burst=1000))
    assert libsbml.readSBMLFromString(text).checkConsistency() == 0
    assert "exactly geometric" in text


def proteins(names):
    return [name for name in names if name.startswith("P")]


def in_roadrunner(path):
    runner = roadrunner.RoadRunner(str(path))
    runner.setIntegrator("gillespie")
    runner.integrator.seed, runner.integrator.variable_step_size = 1, False
    names = proteins(runner.model.getFloatingSpeciesIds())
    return np.array(runner.simulate(0, DURATION, STEPS + 1, names)).sum(axis=1)


def in_copasi(path):
    document = COPASI.CRootContainer.addDatamodel()
    assert document.importSBML(str(path))
    task = document.getTask("Time-Course")
    task.setMethodType(COPASI.CTaskEnum.Method_directMethod)
    task.getMethod().getParameter("Use Random Seed").setBoolValue(True)
    task.getMethod().getParameter("Random Seed").setUIntValue(1)
    problem = task.getProblem()
    problem.setDuration(DURATION)
    problem.setStepNumber(STEPS)
    problem.setTimeSeriesRequested(True)
    assert task.process(True), task.getProcessError()
    series = task.getTimeSeries()
    columns = {series.getTitle(i): i for i in range(series.getNumVariables())}
    counts = [
        [series.getData(step, columns[name]) for step in range(STEPS + 1)]
        for name in proteins(columns)
    ]
    COPASI.CRootContainer.removeDatamodel(document)
    return np.sum(counts, axis=0)


class IncrementalSolver(gillespy2.SSACSolver):
    """Builds every model in one folder, where SCons compiles again only what has changed."""

    def __init__(self, model, folder):
        self.folder = folder
        super().__init__(model=model, delete_directory=False)

    def _build(self, model, simulation_name, variable, debug=False):
        shutil.rmtree(self.folder / "gillespy2_template", ignore_errors=True)
        self.build_engine = BuildEngine(output_dir=self.folder)
        self.build_engine.prepare(model, variable)
        return self.build_engine.build_simulation(simulation_name)


def in_gillespy2(path):
    if not shutil.which("g++"):
        pytest.skip("GillesPy2's compiled solver needs g++.")
    model, errors = gillespy2.import_SBML(str(path))
    assert not errors
    model.timespan(np.linspace(0, DURATION, STEPS + 1))
    (run,) = model.run(solver=IncrementalSolver(model, path.parent / "build"), seed=1)
    return sum(run[name] for name in proteins(model.listOfSpecies))


@cache
def expected(case):
    if isinstance(scenario := CASES[case], ucna_lab.Scenario):
        return ucna_lab.solve(scenario, "exact").curves["exact"]
    return ucna_lab.simulate(scenario, error=0.001, cache=False)


def deviations(counts, ours):
    """How many standard errors the mean and the variance are from ours, after a burn-in."""
    batches = counts[1:].reshape(42, -1)[1:]
    found = []
    for samples, wanted in ((batches, ours.mean), ((batches - ours.mean) ** 2, ours.variance)):
        error = stats.sem(samples.mean(axis=1))
        assert error < 0.02 * wanted
        found.append(abs(samples.mean() - wanted) / error)
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("models")


@pytest.mark.parametrize("simulator", [in_roadrunner, in_copasi, in_gillespy2])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_other_simulators_match_our_moments(case, simulator, folder, monkeypatch):
    monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)  # GillesPy2 builds with SCons.
    path = folder / f"{case}.xml"
    path.write_text(ucna_lab.to_sbml(CASES[case]), encoding="utf-8")
    assert max(deviations(simulator(path), expected(case))) < 3.5


@pytest.mark.slow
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
