"""Over seeds, each kind of 95% interval covers the exact long run at least 9 times in 10."""

from functools import cache

import numpy as np
import pytest

from cournot_abm import Market, Scenario
from cournot_abm.analytic import exact_chain, exact_limit, long_run_equilibria
from cournot_abm.check import checking
from cournot_abm.engine import simulate
from cournot_abm.engine.limit.method import estimated_limit
from cournot_abm.market.runs import run_market
from cournot_abm.results import RunningShares
from support import DUOPOLY, TWO_EQUILIBRIA

pytestmark = pytest.mark.slow

SEEDS = 100
THREE_RULES = {"grid": "2:5:1", "epsilon": 0.05, "eta": 1.5}
MARKETS = {
    "well mixed": {"epsilon": 0.05, "eta": 1, "gamma": 0.2},
    "rare takeovers": {"epsilon": 0.01, "initial_rule": "BR"},
    "a rule that never lasts": {"epsilon": 0.02, "eta": 1, "criterion": "imitate_if_better"},
    "three rules": {**THREE_RULES, "rules": "BR,IM,FIXED(quantity=5)"},
    "a restless rule": {**THREE_RULES, "rules": "BR,IM,LOGIT(noise=2)"},
    "imitators": {"grid": "0:12:0.5", "rules": "IM", "epsilon": 0.002, "initial_quantity": 3},
    "unequal firms": {"demand": "13 - Q", "cost": "q; 4q", "epsilon": 0.05, "eta": 1.5},
    "two equilibria": {**TWO_EQUILIBRIA, "rules": "BR", "epsilon": 0.003},
    "two traps": {
        **dict.fromkeys(("demand", "cost")),
        **{"n_firms": 6, "payoff": "s*(T - s) - 2.4*s", "grid": "0,1", "rules": "BR", "epsilon": 0.02},
    },
}


@cache
def solved(name):
    scenario = Scenario(**{**DUOPOLY, "memory": 1, **MARKETS[name]})
    return scenario, exact_chain(scenario)


def misses_and_margins(estimate, exact):
    """For each rule's share, the mean quantity, each firm's, and the five main resting states."""
    resting = exact.states.keys() & exact.absorbing
    errors, main = estimate.stderr, sorted(resting, key=lambda label: (-exact.states[label], label))[:5]
    figures = [
        *(
            (estimate.rule_shares[r], errors["rule_shares"][r], share)
            for r, share in exact.rule_shares.items()
        ),
        (estimate.mean_quantity, errors["mean_quantity"], exact.mean_quantity),
        *zip(estimate.firm_quantities, errors["firm_quantities"], exact.firm_quantities, strict=True),
        *((*estimate.time_in([label]), exact.states[label]) for label in main),
    ]
    return [(abs(value - truth), estimate.half_width(stderr)) for value, stderr, truth in figures]


def measured(name, make, seeds=SEEDS):
    scenario, exact = solved(name)
    runs = [misses_and_margins(make(scenario.replace(run_seed=seed)), exact) for seed in range(seeds)]
    misses, margins = np.moveaxis(runs, -1, 0)
    coverage = 1 - (misses > margins + 1e-9).mean(axis=0)  # An unknown margin claims nothing.
    print(f"\n{name}: covered {coverage.min():.0%} to {coverage.max():.0%}")
    assert coverage.min() >= 0.9
    return misses, margins


@pytest.mark.parametrize(
    ("name", "replications", "steps"),
    [
        ("rare takeovers", 1, 300_000),
        ("rare takeovers", 4, 1_000_000),
        ("rare takeovers", 64, 100_000),
        ("a rule that never lasts", 1, 50_000),
        ("three rules", 1, 100_000),
        ("a restless rule", 2, 5000),
        ("imitators", 1, 1000),
        ("imitators", 1, 50_000),
        ("imitators", 64, 3000),
        ("unequal firms", 1, 100_000),
        ("two equilibria", 1, 20_000),
        ("two traps", 1, 20_000),
        ("two traps", 1, 200_000),
    ],
)
def test_simulate(name, replications, steps):
    measured(name, lambda scenario: simulate(scenario, steps, replications=replications, workers=1))


@pytest.mark.parametrize(("replications", "steps"), [(1, 200_000), (16, 15_000)])
def test_a_well_mixed_run_is_not_needlessly_wide(replications, steps):
    misses, margins = measured(
        "well mixed", lambda each: simulate(each, steps, replications=replications, workers=1), 3 * SEEDS
    )
    needed = 1.96 * np.sqrt(np.square(misses).mean(axis=0))
    print(f"width over the width needed: {(np.median(margins, axis=0) / needed).round(2)}")
    # The last two states are visited too seldom for their spread to be trusted.
    assert (np.median(margins, axis=0) < 1.5 * needed)[:-2].all()


@pytest.mark.parametrize("name", ["well mixed", "rare takeovers"])
def test_one_mesa_run(name):
    measured(name, lambda scenario: run_market(Market(scenario, collect_every=0), 3000))


def test_a_running_count():
    def counted(scenario):
        market = Market(scenario, collect_every=0)
        shares = RunningShares(scenario, start=market.holdings)
        for _ in range(3000):
            market.step()
            shares.count(market.holdings)
        return shares.estimate()

    measured("unequal firms", counted)


def test_the_checks_rungs(monkeypatch):
    monkeypatch.setattr(checking, "mesa_against_engine", lambda *unused: None)
    scenario = solved("rare takeovers")[0]
    chains, hits = [exact_chain(scenario.replace(epsilon=epsilon)) for epsilon in (0.05, 0.005)], []
    for seed in range(SEEDS // 2):
        result = checking.check(scenario.replace(run_seed=seed), steps=1e5, epsilons="0.05,0.005", workers=1)
        for rung, chain in zip(result.rungs, chains, strict=True):
            truths = [chain.states[label] for label in result.predicted]
            figures = zip([*rung.shares.values(), rung.outside], [*truths, 1 - sum(truths)], strict=True)
            hits.append([abs(share.value - truth) <= rung.margin(share) for share, truth in figures])
    coverage = np.mean(hits, axis=0)
    print(f"\nrungs: covered {coverage.min():.0%} to {coverage.max():.0%}")
    assert coverage.min() >= 0.9


@pytest.mark.parametrize("eta", [1, 2])
def test_the_estimated_limit(eta):
    scenario = solved("well mixed")[0].replace(eta=eta)
    exact, prediction, hits = exact_limit(scenario), long_run_equilibria(scenario), []
    for seed in range(SEEDS):
        limit = estimated_limit(scenario.replace(run_seed=seed), 0.05, 1, None, prediction)
        figures = [
            (limit.states[label] - share, limit.margin([label])) for label, share in exact.states.items()
        ]
        figures += [
            (limit.mean_quantity - exact.mean_quantity, limit.half_width(limit.stderr["mean_quantity"]))
        ]
        hits.append([abs(miss) <= margin for miss, margin in figures])
    coverage = np.mean(hits, axis=0)
    print(f"\nlimit: covered {coverage.min():.0%} to {coverage.max():.0%}")
    assert coverage.min() >= 0.9
