"""What version 1.0 promised. Add to these as formats grow; never change them."""

from urllib.parse import parse_qsl

import pytest

import ucna_lab
from tests.server import call
from ucna_lab.components.lessons.reading import read_lesson
from ucna_lab.files.scenarios import parse_scenario

SCENARIOS = [
    b'{"version": 1, "model": "feedback", "r_u": 24.0, "r_b": 464.0, "s_u": 1000.0, "s_b": 1000.0,'
    b' "d": 1.0, "omega": 200.0, "noise": "degradation", "D": 0.1, "tau": 1.0}',
    b'{"version": 1, "model": "multistage_production", "rho_u": 20.0, "rho_b": 80.0, "d": 1.0,'
    b' "stage_rates": [1000.0, 1000.0, 0.2], "translation": 1.0, "s_u": 1000.0, "s_b": 1000.0,'
    b' "omega": 100.0}',
    b'{"version": 1, "model": "multistage_degradation", "r_u": 50.0, "r_b": 250.0, "s_u": 0.001,'
    b' "s_b": 0.0025, "omega": 200.0, "d_1": 1.0, "d_2": 0.1, "k": 1.0}',
]
LINKS = {
    "": "r_u=24&noise=production&D_u=1&methods=ucna,fox&log=1&shade=0&tab=numbers&lock=noise"
    "&seed=2&effort=1&stopped=1&cell=3&present=1&theme=dark&embed=1&sliders=D_u,tau",
    "regimes": "kind=sweep&x=D/tau&x_range=0.01:1&y=d&y_range=1:2&method=fox&colour=fano&least=2",
    "mechanisms": "model=multistage_production&stage_rates=10,0.5",
    "lessons": "lesson=4-second-peak&step=a-peak-with-no-fixed-point&tau=2&answer=2",
    "fit": "free=D,tau",
}
LESSON = """# Title
version: 1
minutes: 5
## Step
preset: fig4A
set: tau = 1
hold: D/tau
sliders: tau
plot: distribution
curves: ucna, simulation, conditions
show: peaks, error of ucna
### Predict
Which?
- [x] This.
- [ ] That.
### Challenge
Do it.
goal: peaks = 2 and mean = 190 ± 20
hint: Longer.
solution: tau = 3
### Explain
fact: fixed points = 1 when tau = 2
"""


@pytest.mark.parametrize(
    ("stored", "preset"),
    list(zip(SCENARIOS, ("fig3", "fig10A", "fig10B"), strict=True)),
    ids=range(3),
)
def test_scenario_files(stored, preset):
    assert parse_scenario(stored) == ucna_lab.load_scenario(preset)


@pytest.mark.parametrize("page", LINKS)
def test_links(client, page):
    view = dict(parse_qsl(LINKS[page]))
    reply = call(client, "open", view, page)
    assert reply["notice"] == ""
    assert view.items() <= (reply["defaults"] | reply["view"]).items()


def test_lesson_files():
    (step,) = read_lesson("stored", LESSON).steps
    assert (step.sliders, len(step.options), len(step.goal), len(step.facts)) == (("tau",), 2, 2, 1)
    assert pytest.approx(3 * step.scenario.D) == step.moved(step.solution)[0].D


def test_public_names():
    classes = "Distribution Fit InputError MultistageDegradation MultistageProduction RegimeMap"
    classes += " Scenario Simulation Solution UnavailableError"
    functions = (
        "fit load_scenario presets read_cells regime_map simulate solve switching_times to_sbml"
    )
    assert all(callable(getattr(ucna_lab, name)) for name in f"{classes} {functions}".split())
