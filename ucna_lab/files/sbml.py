"""A scenario's full reaction scheme as SBML Level 3, for stochastic simulators."""

from collections import Counter
from typing import Any

from ucna_lab.files.scenarios import scenario_query
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.model.scenario import AnyScenario
from ucna_lab.solvers.model.scheme import Reaction, network, without_bursts
from ucna_lab.solvers.model.units import SECONDS, UNITS

_BURST_NOTE = (
    " SBML has no random stoichiometry, so a burst is the short-lived species B, which makes"
    " protein until it ends. Burst sizes are exactly geometric. A burst lasts at most a millionth"
    " of a protein's lifetime on average, instead of no time. Use an exact method, not tau-leaping."
)


def sbml_document(scenario: AnyScenario) -> str:
    """Amounts are molecule counts, and kinetic laws are propensities."""
    import libsbml  # Only here: it takes some 100 MB.

    circuit = scenario.circuit()
    if circuit.is_smooth:
        raise InputError(
            f"SBML has no smooth noise, so shape = {circuit.shape} cannot be exported. "
            "Set shape = poisson, which has the same mean, variance and memory.",
            "shape",
        )
    scheme = without_bursts(network(scenario), 1 / circuit.d)
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    time, seconds = UNITS[scenario.unit], SECONDS[scenario.unit]
    _set(model, Id=scenario.model, TimeUnits=time, SubstanceUnits="item", ExtentUnits="item")
    if seconds > 1:
        _define_unit(model, time, {libsbml.UNIT_KIND_SECOND: 1}, seconds)
    # Without this name, COPASI takes the laws as deterministic, and corrects n (n − 1) again.
    _define_unit(model, "substance", {libsbml.UNIT_KIND_ITEM: 1})
    values = ", ".join(f"{key} = {value}" for key, value in scenario_query(scenario).items())
    kind = "regulates itself" if circuit.hill else "switches on and off"
    model.setNotes(
        f'<p xmlns="http://www.w3.org/1999/xhtml">A gene that {kind}, from UCNA Lab, '
        f"after doi:10.1088/1751-8121/aba4d0. Simulate it stochastically. {values}."
        f"{_BURST_NOTE if circuit.burst else ''}</p>"
    )
    _set(
        model.createCompartment(),
        Id="cell",
        Size=1,
        SpatialDimensions=3,
        Units="litre",
        Constant=True,
    )
    for name, count in scheme.initial.items():
        species = model.createSpecies()
        _set(species, Id=name, Compartment="cell", InitialAmount=count, SubstanceUnits="item")
        _set(species, HasOnlySubstanceUnits=True, BoundaryCondition=False, Constant=False)
    for order in sorted({len(reaction.reactants) for reaction in scheme.reactions}):
        exponents = {libsbml.UNIT_KIND_ITEM: 1 - order, libsbml.UNIT_KIND_SECOND: -1}
        _define_unit(model, f"order_{order}", exponents, seconds)
    # GillesPy2 cannot read a number with a unit, and libSBML cannot check one without.
    for taken in sorted({taken for each in scheme.reactions for _, taken in each.factors if taken}):
        _set(model.createParameter(), Id=f"taken_{taken}", Value=taken, Units="item", Constant=True)
    for reaction in scheme.reactions:
        law = _add_reaction(model, reaction).createKineticLaw()
        law.setMath(libsbml.parseL3Formula(_propensity(reaction)))
    return str(libsbml.writeSBMLToString(document))


def _set(element: Any, **attributes: object) -> None:
    for name, value in attributes.items():
        if status := getattr(element, f"set{name}")(value):
            raise RuntimeError(f"libSBML refused {name} = {value!r} with status {status}.")


def _define_unit(model: Any, name: str, exponents: dict[int, int], seconds: int = 1) -> None:
    """Any time in it is counted in units of so many `seconds`."""
    import libsbml

    definition = model.createUnitDefinition()
    _set(definition, Id=name)
    for kind, exponent in exponents.items():
        if exponent:
            size = seconds if kind == libsbml.UNIT_KIND_SECOND else 1
            _set(definition.createUnit(), Kind=kind, Exponent=exponent, Scale=0, Multiplier=size)


def _add_reaction(model: Any, reaction: Reaction) -> Any:
    units = f"order_{len(reaction.reactants)}"
    _set(
        model.createParameter(),
        Id=f"k_{reaction.name}",
        Value=reaction.rate,
        Units=units,
        Constant=True,
    )
    added = model.createReaction()
    _set(added, Id=reaction.name, Reversible=False)
    for create, side in (
        (added.createReactant, reaction.reactants),
        (added.createProduct, reaction.products),
    ):
        for name, count in Counter(side).items():
            _set(create(), Species=name, Stoichiometry=count, Constant=True)
    return added


def _propensity(reaction: Reaction) -> str:
    factors = [f"({name} - taken_{taken})" if taken else name for name, taken in reaction.factors]
    return " * ".join([f"k_{reaction.name}", *factors])
