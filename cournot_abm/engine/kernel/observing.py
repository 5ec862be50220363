"""Kernel: what a firm sees, and how those firms stand in profit and in fitness."""

from typing import Any

import numpy as np

from cournot_abm.engine.kernel.hints import expect_short_loops
from cournot_abm.engine.kernel.jit import called, inlined
from cournot_abm.engine.kernel.memory import Memory
from cournot_abm.engine.kernel.sorting import shell_sort


@inlined
def look(m: Memory, i: int) -> int:
    """Put the firms that firm i sees at the start of `m.seen`, and return their number."""
    expect_short_loops()
    m.now.asker = i
    if m.settings.networked:
        start = m.group_starts[i]
        m.now.seen = m.group_starts[i + 1] - start
        for place in range(m.now.seen):
            m.seen[place] = m.firms[m.groups[start + place]]
    return m.now.seen


@inlined
def find_leaders(now: Any, leaders: Any, seen: Any) -> None:
    expect_short_loops()
    floor, count = -np.inf, 0
    for i in range(len(seen)):
        least = seen[i].profit - seen[i].margin
        floor = least if least > floor else floor
    for i in range(len(seen)):
        leaders[count] = i
        count += seen[i].profit + seen[i].margin >= floor
    now.leaders = count


@inlined
def need_fitness(m: Memory) -> None:
    if m.now.fitness_at != m.now.period:
        update_fitness(m)


@called
def update_fitness(m: Memory) -> None:
    m.now.fitness_at, m.now.fittest = m.now.period, 0
    for i in range(len(m.firms)):
        update_own_fitness(m, i)


@inlined
def update_own_fitness(m: Memory, i: int) -> None:
    """Summing departures from the latest profit keeps a constant window exactly equal to it."""
    firm, period = m.firms[i], m.now.period
    length, profit = min(period - firm.since + 1, m.settings.memory), firm.profit
    spell, covered, excess, margins, peak = m.now.newest, 0, 0.0, 0.0, profit
    while covered < length:
        reach = min(period - m.spell_starts[spell] + 1, length)
        weight, earlier = m.weights[reach] - m.weights[covered], m.spell_profits[spell, i]
        excess += weight * (earlier.value - profit)
        margins += weight * earlier.margin
        peak = earlier.value if earlier.value > peak else peak
        covered = reach
        spell = spell - 1 if spell else len(m.spell_starts) - 1
    rule = m.behaviours[firm.rule]
    firm.fitness = profit + excess / m.weights[length] - rule.cost
    firm.fitness_margin, firm.peak = margins / m.weights[length] + rule.cost_margin, peak


@called
def rank(m: Memory) -> None:
    """Sort the firms last seen by fitness, and group them as `games.ties.tiers` does.

    The whole market is sorted from its last order. Seeded histories depend on the order within a tier.
    """
    seen, ranks, fitness = m.seen[: m.now.seen], m.ranks, m.ranked_fitness
    n = len(seen)
    for place in range(n):
        if m.settings.networked:
            ranks[place] = m.urn[place] = place
        fitness[place] = seen[ranks[place]].fitness
    shell_sort(fitness[:n], ranks)
    start = 0
    while start < n:
        floor, stop = fitness[start] - seen[ranks[start]].fitness_margin, start + 1
        while stop < n and fitness[stop] + seen[ranks[stop]].fitness_margin >= floor:
            stop += 1
        for place in range(start, stop):
            member = seen[ranks[place]]
            member.tier_start, member.tier_stop = start, stop
        start = stop


@inlined
def all_play_alike(seen: Any) -> bool:
    for i in range(1, len(seen)):  # noqa: SIM110 (Numba compiles no generator here.)
        if seen[i].action != seen[0].action:
            return False
    return True


@inlined
def all_hold_alike(seen: Any) -> bool:
    for i in range(1, len(seen)):  # noqa: SIM110
        if seen[i].rule != seen[0].rule:
            return False
    return True
