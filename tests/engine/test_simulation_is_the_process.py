"""The engine against reference values, the exact chain and the Mesa model."""

import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cournot_abm import Market, Scenario
from cournot_abm.analytic import exact_chain
from cournot_abm.engine import simulate
from cournot_abm.engine.kernel.fitness import update_fitness
from cournot_abm.engine.kernel.pointers import memory_at
from cournot_abm.engine.simulator import Simulator
from cournot_abm.learning import Move
from support import DUOPOLY, TRIOPOLY, TWO_EQUILIBRIA, reference_cases

CRITERIA = ["imitate_best_max", "sampling", "pairwise", "experimental", "imitate_if_better"]
# Student's t with 15 degrees of freedom passes this once in 6,000 times.
STANDARD_ERRORS = 5


def assert_near(estimate, expected, least_share, their_errors=None):
    theirs = their_errors or {"monomorphic": {}}
    for name in expected.keys() & {"share_br", "mean_quantity"}:
        stderr = math.hypot(estimate.stderr[name], theirs.get(name, 0))
        assert abs(getattr(estimate, name) - expected[name]) <= STANDARD_ERRORS * stderr + 1e-12, name
    common = {label: share for label, share in expected["monomorphic"].items() if share > least_share}
    for label, share in common.items():
        stderr = math.hypot(estimate.stderr["monomorphic"][label], theirs["monomorphic"].get(label, 0))
        assert abs(estimate.monomorphic[label] - share) <= STANDARD_ERRORS * stderr, label


@pytest.mark.parametrize("case", reference_cases("stationary") + reference_cases("monte_carlo"))
def test_reference_cases(case):
    scenario = Scenario(**case["parameters"], run_seed=1)
    rare = scenario.epsilon < 1e-3
    estimate = simulate(scenario, round((3e5 if rare else 3e4) / scenario.epsilon))
    assert estimate.switches >= 100
    assert_near(estimate, case["expected"], 1e-4, case.get("stderr"))


def hypot(actions):
    return math.hypot(*actions)


SMALL = {**TRIOPOLY, "grid": "3:6:1"}
CONTEST = {"n_firms": 3, "payoff": "18*s/T - s", "grid": "3:7:1"}
OPTIONS = {
    "immediate": {**SMALL, "timing": "immediate"},
    "exclusive": {**SMALL, "timing": "exclusive"},
    "mixed criteria": {**SMALL, "grid": "4:6:1", "criterion": "pairwise,imitate_if_better,sampling"},
    "sample sizes": {**SMALL, "grid": "4:6:1", "criterion": "sampling", "sample_size": "1,3,3"},
    "rule cost": {**SMALL, "rule_cost": "BR=1.5"},
    "equal rule costs": {**SMALL, "criterion": "imitate_if_better", "rule_cost": "BR=1,IM=1"},
    "rules in other order": {**SMALL, "rules": "IM,BR", "rule_cost": "IM=1"},
    "only BR": {**SMALL, "rules": "BR"},
    "only IM": {**SMALL, "rules": "IM"},
    "frozen rules": {**SMALL, "gamma": 0, "initial_rule": "BR,IM,IM"},
    "gamma 1": {**SMALL, "gamma": 1},
    "theta 1": {**SMALL, "theta": 1},
    "theta 0 but immediate": {**SMALL, "theta": 0, "timing": "immediate"},
    "epsilon 1": {**SMALL, "epsilon": 1},
    "certain mistakes": {**SMALL, "epsilon": 1, "theta": 1, "gamma": 1},
    "eta below 1": {**SMALL, "eta": 0.5},
    "skewed mistakes": {**SMALL, "mistake_distribution": "q^3"},
    "uneven grid": {**SMALL, "grid": "2.5,4,5,5.125"},
    "grid with no small unit": {**SMALL, "grid": [math.pi, 4, 5, 2 * math.e]},
    "tied best replies": {"n_firms": 2, "demand": "9 - Q", "cost": "q", "grid": "1:5:1"},
    "scattered ties": {"n_firms": 2, "payoff": "-abs((s-1)*(s-2)*(s-5)) + T - s", "grid": "0:5:1"},
    "asymmetric equilibrium": {**TWO_EQUILIBRIA, "grid": "5:10:1"},
    "callable demand": {**SMALL, "demand": lambda total: max(20 - total, 0), "cost": lambda q: q * q / 2},
    "contest": CONTEST,
    "mean": {**CONTEST, "payoff": "6*s/T - s", "aggregate": "mean"},
    "product": {**CONTEST, "payoff": lambda s, t: 12 * s / t ** (1 / 3) - 2 * s, "aggregate": "product"},
    "callable aggregate": {**CONTEST, "payoff": "s*(14 - T)", "aggregate": hypot},
    "memory 2, discounted": {**DUOPOLY, "grid": "2:5:1", "memory": 2, "discount": 0.3},
    "memory 2, immediate": {**DUOPOLY, "grid": "2:5:1", "memory": 2, "timing": "immediate"},
    "memory 2, if better": {**DUOPOLY, "grid": "2:5:1", "memory": 2, "criterion": "imitate_if_better"},
    "memory 2, change": {
        **DUOPOLY,
        "grid": "2:5:1",
        "memory": 2,
        "tenure_reset": "change",
        "criterion": "imitate_if_better",
    },
}


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_every_option_gives_the_exact_distribution(options):
    scenario = Scenario(**{"gamma": 0.3, "epsilon": 0.15, "eta": 1, "memory": 1, **options}, run_seed=2)
    exact, estimate = exact_chain(scenario), simulate(scenario, 30_000)
    assert_near(estimate, exact.to_dict(), 1e-3)
    assert estimate.states.keys() <= exact.states.keys()
    scores = [
        (estimate.states[label] - share) / estimate.stderr["states"][label]
        for label, share in exact.states.items()
        if share > 1e-3
    ]
    assert np.mean(np.square(scores)) < 3  # It is about 1.15 if all is well.


@pytest.mark.parametrize("tenure_reset", ["revision", "change"])
def test_long_discounted_memory_agrees_with_mesa(tenure_reset):
    criteria = "imitate_best_max,pairwise,sampling"
    scenario = Scenario(
        **TRIOPOLY, gamma=0.3, epsilon=0.15, eta=1, memory=12, discount=0.8, criterion=criteria, run_seed=3
    ).replace(tenure_reset=tenure_reset)
    mesa, compiled = simulate(scenario, 2_500, engine="mesa"), simulate(scenario, 100_000)
    assert (mesa.engine, compiled.engine) == ("mesa", "compiled")
    assert_near(compiled, mesa.to_dict(), 0.02, mesa.stderr)
    for name in ("price", "mean_profit", "consumer_surplus", "welfare"):
        assert abs(getattr(mesa, name) - getattr(compiled, name)) < STANDARD_ERRORS * mesa.stderr[name]
    for rule, profit in compiled.rule_profits.items():
        assert abs(mesa.rule_profits[rule] - profit) < STANDARD_ERRORS * mesa.stderr["rule_profits"][rule]


@numba.njit
def refresh_fitness(address):
    update_fitness(memory_at(address))


@given(
    seed=st.integers(0, 1000),
    n_firms=st.sampled_from([*range(2, 10), 33, 40]),
    memory=st.sampled_from([1, 2, 7, 30]),
    discount=st.sampled_from([0, 0.6, 1]),
    criterion=st.sampled_from(CRITERIA),
    epsilon=st.sampled_from([0, 0.2]),
    tenure_reset=st.sampled_from(["revision", "change"]),
)
def test_mesa_can_follow_the_engine_move_by_move(seed, **parameters):
    """Without mistakes, Mesa refuses any move that its own rules and criteria could not make."""
    scenario = Scenario(demand="90 - Q", grid="0:30:0.3", rule_cost="BR=0.1", eta=1, **parameters)
    simulator, grid, erring = Simulator(scenario, jumps=False), scenario.game.grid, scenario.epsilon > 0
    simulator.clear({})
    simulator.start(np.random.SeedSequence(seed))
    firms = simulator.memory.firms
    market = Market(
        scenario,
        initial_rule=[simulator.rule_names[rule] for rule in firms["rule"]],
        initial_quantity=grid.values[firms["action"]].tolist(),
        collect_every=0,
    )
    for period in range(1, 50):
        simulator.run(period)
        market.replay(
            [
                Move(
                    simulator.rule_names[new["rule"]] if new["since"] == period else None,
                    grid.quantities[new["action"]] if new["action"] != old.action else None,
                    erring,
                    erring,
                )
                for new, old in zip(firms, market.firms, strict=True)
            ]
        )
        refresh_fitness(simulator.address)
        assert firms["profit"].tolist() == list(market.current.profits)
        assert (period + 1 - firms["since"]).tolist() == list(market.current.tenures)
        assert firms["fitness"].tolist() == pytest.approx(market.current.fitness, rel=0, abs=1e-10)


@pytest.mark.parametrize("factor", ["0.1", "1e6"])
def test_rescaling_money_changes_nothing(factor):
    base = Scenario(**TRIOPOLY, epsilon=0.05, eta=1, criterion="pairwise", run_seed=4)
    scaled = base.replace(demand=f"{factor}*(20 - Q)", cost=f"{factor}*q^2/2")
    assert simulate(scaled, 20_000).states == simulate(base, 20_000).states
