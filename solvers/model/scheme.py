"""The full reaction scheme of a scenario, ghost species included, as data.

Kinetics are mass action on counts: a reactant that is needed twice contributes n (n − 1).
"""

from dataclasses import dataclass

from ucna_lab.solvers.errors import UnavailableError
from ucna_lab.solvers.model.circuit import Circuit
from ucna_lab.solvers.model.scenario import AnyScenario, MultistageDegradation, MultistageProduction


@dataclass(frozen=True)
class Reaction:
    name: str
    reactants: tuple[str, ...]
    products: tuple[str, ...]
    rate: float


@dataclass(frozen=True)
class Network:
    """`initial` lists every species. `proteins` are those counted in n."""

    initial: dict[str, int]
    reactions: tuple[Reaction, ...]
    proteins: tuple[str, ...] = ("P",)


def network(scenario: AnyScenario) -> Network:
    """The scheme, started with the gene unbound and everything else at its mean for that state."""
    if isinstance(scenario, MultistageProduction):
        return _staged(scenario)
    if isinstance(scenario, MultistageDegradation):
        return _aged(scenario)
    return _feedback(scenario.circuit())


def require_ghosts(circuit: Circuit) -> None:
    if circuit.is_white:
        raise UnavailableError(
            "White noise (τ = 0) has no ghost species, so it has no reaction scheme to simulate. "
            "Set τ above 0.",
            "tau",
        )


def _reaction(name: str, equation: str, rate: float) -> Reaction:
    left, right = equation.split("->")
    return Reaction(name, tuple(left.split()), tuple(right.split()), rate)


def _switching(circuit: Circuit, bound: str = "G_bound", protein: str = "P") -> list[Reaction]:
    suffix, pair = protein.removeprefix("P"), f"{protein} {protein}"
    return [
        _reaction(f"binding{suffix}", f"G {pair} -> {bound}", circuit.s_b / circuit.omega**2),
        _reaction(f"unbinding{suffix}", f"{bound} -> G {pair}", circuit.s_u),
    ]


_GHOSTS = {
    "none": {},
    "degradation": {"degradation": "Y"},
    "production": {"production_unbound": "Y_u", "production_bound": "Y_b"},
    "binding": {"unbinding": "Y_u", "binding": "Y_b"},
}


def _feedback(circuit: Circuit) -> Network:
    require_ghosts(circuit)
    initial = {"G": 1, "G_bound": 0, "P": round(circuit.r_u / circuit.d)}
    reactions = []
    for plain in (
        *_switching(circuit),
        _reaction("production_unbound", "G -> G P", circuit.r_u),
        _reaction("production_bound", "G_bound -> G_bound P", circuit.r_b),
        _reaction("degradation", "P ->", circuit.d),
    ):
        ghost = _GHOSTS[circuit.noise].get(plain.name)
        D = circuit.D_b if ghost == "Y_b" else circuit.D_u
        if ghost is None or D == 0:
            reactions.append(plain)
            continue
        initial[ghost] = round(circuit.tau / D)
        sides = (*plain.reactants, ghost), (*plain.products, ghost)
        reactions += [
            Reaction(plain.name, *sides, plain.rate * D / circuit.tau),
            _reaction(f"{ghost}_birth", f"-> {ghost}", 1 / D),
            _reaction(f"{ghost}_death", f"{ghost} ->", 1 / circuit.tau),
        ]
    return Network(initial, tuple(reactions))


def _staged(scenario: MultistageProduction) -> Network:
    circuit = scenario.circuit()
    stages = {f"M_{i}": rate for i, rate in enumerate(scenario.stage_rates, 1)}
    *_, mature = stages
    initial = {"G": 1, "G_bound": 0, "P": round(circuit.r_u / circuit.d)}
    initial |= {stage: round(scenario.rho_u / rate) for stage, rate in stages.items()}
    reactions = (
        *_switching(circuit),
        _reaction("translation", f"{mature} -> {mature} P", scenario.translation),
        _reaction("degradation", "P ->", scenario.d),
        _reaction("transcription_unbound", "G -> G M_1", scenario.rho_u),
        _reaction("transcription_bound", "G_bound -> G_bound M_1", scenario.rho_b),
        *(
            _reaction(f"leaving_{stage}", f"{stage} -> {following}", stages[stage])
            for stage, following in zip(stages, [*list(stages)[1:], ""], strict=True)
        ),
    )
    return Network(initial, reactions)


def _aged(scenario: MultistageDegradation) -> Network:
    circuit = scenario.circuit()
    young = scenario.r_u / (scenario.d_1 + scenario.k)
    old = young * scenario.k / scenario.d_2
    initial = {"G": 1, "G_bound_1": 0, "G_bound_2": 0, "P_1": round(young), "P_2": round(old)}
    reactions = (
        _reaction("production_unbound", "G -> G P_1", scenario.r_u),
        _reaction("production_bound_1", "G_bound_1 -> G_bound_1 P_1", scenario.r_b),
        _reaction("production_bound_2", "G_bound_2 -> G_bound_2 P_1", scenario.r_b),
        _reaction("ageing", "P_1 -> P_2", scenario.k),
        _reaction("degradation_1", "P_1 ->", scenario.d_1),
        _reaction("degradation_2", "P_2 ->", scenario.d_2),
        *_switching(circuit, "G_bound_1", "P_1"),
        *_switching(circuit, "G_bound_2", "P_2"),
    )
    return Network(initial, reactions, ("P_1", "P_2"))
