"""Every method, declared once: its name, how it is drawn, and when it applies."""

from collections.abc import Iterable
from dataclasses import dataclass

from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.model.scenario import (
    AnyScenario,
    MultistageDegradation,
    MultistageProduction,
    read_choice,
)


@dataclass(frozen=True)
class Method:
    """`phrase` names it in a sentence, and `switching` is the regime that it assumes.

    `colours` are for a light and a dark page.
    """

    name: str
    label: str
    phrase: str
    about: str
    switching: str
    colours: tuple[str, str]
    dash: str


# fmt: off
_DECLARED = (
    Method("ucna", "UCNA", "the UCNA", "The paper's unified coloured noise approximation.",
           "fast", ("#0067a5", "#56b4e9"), "solid"),
    Method("white", "White noise", "white noise",
           "The UCNA at τ = 0: noise of the same strength with no memory.",
           "fast", ("#c24e00", "#ff9a52"), "10px,6px"),
    Method("cucna", "cUCNA", "the cUCNA",
           "The paper's conditional UCNA: one UCNA for each gene state, mixed.",
           "slow", ("#00805d", "#3fd0a2"), "12px,4px,3px,4px"),
    Method("cucna_corrected", "cUCNA, corrected weights", "the cUCNA with corrected weights",
           "The cUCNA of protein with two ages, mixed by weights that allow for rebinding.",
           "slow", ("#5b48b5", "#b3a6ff"), "16px,4px"),
    Method("fox", "Fox", "Fox's formula",
           "Not from the paper. Like the UCNA, but it does not damp intrinsic noise.",
           "fast", ("#ad4185", "#f29bcf"), "5px,4px"),
    Method("cfox", "cFox", "the conditional Fox (cFox)",
           "Not from the paper. Fox's formula for each gene state, mixed allowing for rebinding.",
           "slow", ("#5b48b5", "#b3a6ff"), "16px,4px,5px,4px"),
    Method("fpe", "No noise", "the noise-free formula",
           "The Fokker-Planck equation with constant rates.",
           "fast", ("#8a6a00", "#f0d542"), "14px,4px,3px,4px,3px,4px"),
    Method("reduced_cme", "Reduced CME", "the reduced master equation",
           "The one-variable master equation with constant rates.",
           "fast", ("#5c6673", "#aab4c0"), "2px,8px"),
    Method("exact", "Exact", "the exact answer",
           "The full master equation of gene, protein and ghost species.",
           "any", ("#16191d", "#f4f6f8"), "2px,3px"),
)
# fmt: on

METHODS = {method.name: method for method in _DECLARED}

_FOR_AGED_PROTEIN = ("cucna", "cucna_corrected", "fpe", "reduced_cme")


def applicable(scenario: AnyScenario) -> tuple[str, ...]:
    """The methods that are defined for this scenario's model."""
    if isinstance(scenario, MultistageDegradation):
        return _FOR_AGED_PROTEIN
    return tuple(name for name in METHODS if name != "cucna_corrected")


def label(method: str, scenario: AnyScenario) -> str:
    """A method's name on screen, made precise where a multi-stage model could mislead."""
    if isinstance(scenario, MultistageDegradation) and method == "cucna":
        return "cUCNA, printed weights"
    if isinstance(scenario, MultistageProduction) and method == "exact":
        return "Mapped model, exact"
    return METHODS[method].label


def read_methods(names: str | Iterable[str]) -> tuple[str, ...]:
    """Read a list of methods, or one text with commas between them."""
    if isinstance(names, str):
        names = names.replace(";", " ").replace(",", " ").split()
    chosen = tuple(dict.fromkeys(read_choice(name, METHODS, "methods") for name in names))
    if not chosen:
        raise InputError(f"methods is empty: choose from {', '.join(METHODS)}.", "methods")
    return chosen
