"""The list of methods. To add one, declare a `Method` in a file of its own and name it here."""

from collections.abc import Iterable

from ucna_lab.solvers.approximations.cfox import CFOX
from ucna_lab.solvers.approximations.cucna import CUCNA
from ucna_lab.solvers.approximations.cucna_corrected import CUCNA_CORRECTED
from ucna_lab.solvers.approximations.fox import FOX
from ucna_lab.solvers.approximations.fpe import FPE
from ucna_lab.solvers.approximations.method import Method
from ucna_lab.solvers.approximations.reduced_cme import REDUCED_CME
from ucna_lab.solvers.approximations.ucna import UCNA
from ucna_lab.solvers.approximations.white import WHITE
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.model.scenario import AnyScenario, MultistageProduction, read_choice

EXACT = Method(
    name="exact",
    label="Exact",
    phrase="the exact answer",
    about="The full master equation of gene, protein and ghost species.",
    switching="any",
    colours=("#16191d", "#f4f6f8"),
    dash="2px,3px",
    model_labels={MultistageProduction: "Mapped model, exact"},
    can_map=True,
    surveyed_as=UCNA,
)
"""The one method that is not a formula. It may take seconds, so callers run `solvers.exact`."""

METHODS = {
    method.name: method
    for method in (UCNA, WHITE, CUCNA, CUCNA_CORRECTED, FOX, CFOX, FPE, REDUCED_CME, EXACT)
}
"""Every method by name, in the order of legends and tables."""


def applicable(scenario: AnyScenario) -> tuple[str, ...]:
    """The methods that are defined for this scenario's model."""
    return tuple(name for name, method in METHODS.items() if isinstance(scenario, method.models))


def formulas(names: Iterable[str]) -> list[str]:
    """Those of these methods that have a formula, and so take only milliseconds."""
    return [name for name in names if name != EXACT.name]


def label(name: str, scenario: AnyScenario) -> str:
    """A method's name on screen, made precise where a multi-stage model could mislead."""
    return METHODS[name].model_labels.get(type(scenario), METHODS[name].label)


def phrase(name: str, scenario: AnyScenario) -> str:
    """As `label`, for use within a sentence."""
    return METHODS[name].model_phrases.get(type(scenario), METHODS[name].phrase)


def read_methods(names: str | Iterable[str]) -> tuple[str, ...]:
    """Read a list of methods, or one text with commas between them."""
    if isinstance(names, str):
        names = names.replace(";", " ").replace(",", " ").split()
    chosen = tuple(dict.fromkeys(read_choice(name, METHODS, "methods") for name in names))
    if not chosen:
        raise InputError(f"methods is empty: choose from {', '.join(METHODS)}.", "methods")
    return chosen
