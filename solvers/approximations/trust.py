"""The one rule that says which formulas to trust, with no exact answer and no simulation.

The best formula serves as a reference: Fox's, or the conditional Fox where the gene stays bound
for longer than a protein lasts. Its own error is estimated from the terms that it leaves out.
Any formula is then expected to be off by that, plus its distance from the reference.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ucna_lab.solvers.approximations import coverage, mechanisms
from ucna_lab.solvers.approximations.cfox import CFOX
from ucna_lab.solvers.approximations.fox import FOX
from ucna_lab.solvers.approximations.langevin import fast_switching, frozen_gene
from ucna_lab.solvers.approximations.mesh import Mesh
from ucna_lab.solvers.approximations.method import Method
from ucna_lab.solvers.approximations.mixture import mixture
from ucna_lab.solvers.approximations.neglected_terms import TERMS, neglected_terms
from ucna_lab.solvers.approximations.quadrature import Form
from ucna_lab.solvers.approximations.slow_gene import dwelling
from ucna_lab.solvers.compiled import Flags, Floats
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.scenario import AnyScenario, MultistageDegradation

MAX_ERROR = 0.1
"""A formula is trusted when it is expected to misplace at most this share of the cells."""


@dataclass(frozen=True)
class Trust:
    """`expected` is each formula's estimated distance from the truth, and errs on the high side.

    `weakness` names the largest part of `reference_error`, the best formula's own: one of
    `neglected_terms.TERMS`, or "mapping" for a multi-stage model.
    """

    expected: dict[str, float]
    reference_error: float
    weakness: str

    @property
    def trusted(self) -> tuple[str, ...]:
        return tuple(name for name, error in self.expected.items() if error <= MAX_ERROR)


def reference_method(circuit: Circuit) -> Method:
    """The formula that is expected to come closest."""
    return CFOX if circuit.s_u < circuit.d else FOX


def _terms(method: Method, circuits: Sequence[Circuit], mesh: Mesh) -> Floats:
    if method.switching == "fast":
        return neglected_terms(circuits, [fast_switching(c) for c in circuits], mesh)
    shares, errors = np.array([dwelling(circuit) for circuit in circuits]).T
    unbound, bound = (
        neglected_terms(
            [c._replace(D_u=c.D_b) if is_bound else c for c in circuits],
            [frozen_gene(c, bound=is_bound) for c in circuits],
            mesh,
        )
        for is_bound in (False, True)
    )
    terms = np.asarray(unbound * (1 - shares[:, None]) + bound * shares[:, None])
    terms[:, TERMS.index("switching")] = errors
    return terms


def _distances(mass: Floats, reference: Floats) -> Floats:
    return np.asarray(np.abs(mass - reference).sum(axis=-1) / 2)


def trusted_rows(circuits: Sequence[Circuit], mass: Floats, mesh: Mesh) -> Flags:
    """Whether each circuit's row of `mass`, by any formula on its survey mesh, is trusted."""
    expected = np.empty(len(circuits))
    references = [reference_method(circuit) for circuit in circuits]
    for method in set(references):
        rows = [row for row, reference in enumerate(references) if reference is method]
        own = [circuits[row] for row in rows]
        distances = _distances(mass[rows], method.binned(own, mesh).mass)
        expected[rows] = distances + _terms(method, own, mesh).sum(axis=1)
    return expected <= MAX_ERROR


def is_trusted(method: Method, circuit: Circuit) -> bool:
    """Whether a formula is expected to be within `MAX_ERROR` of the truth for this circuit."""
    mesh = coverage.survey_mesh([circuit])
    return bool(trusted_rows([circuit], method.binned([circuit], mesh).mass, mesh)[0])


def judge(scenario: AnyScenario, masses: Mapping[str, Floats], mesh: Mesh) -> Trust:
    """Judge every formula of a scenario, given its masses on the survey mesh."""
    circuit = scenario.circuit()
    if isinstance(scenario, MultistageDegradation):
        # While the gene stays put, protein of two ages is Poisson, whatever the mapped noise.
        method, circuit = CFOX, circuit.without_noise()
        share = mechanisms.corrected_bound_share(scenario)
        reference = mixture([circuit], [share], Form.UCNA, mesh).mass[0]
    else:
        method = reference_method(circuit)
        reference = masses[method.name]
    terms = dict(zip(TERMS, _terms(method, [circuit], mesh)[0].tolist(), strict=True))
    terms["mapping"] = mechanisms.mapping_error(scenario, is_slow=method.switching == "slow")
    expected = _distances(np.array(list(masses.values())), reference) + sum(terms.values())
    expected = np.where(expected < 1, expected, 1.0)  # A formula with no answer gives NaN.
    weakness = max(terms, key=terms.__getitem__)
    by_name = dict(zip(masses, expected.tolist(), strict=True))
    return Trust(by_name, sum(terms.values()), weakness)
