"""Kernel: one period's revisions, drawn from the table in `process/revisions.py`."""

from typing import Any

import numpy as np
from numba import types

from cournot_abm.engine.kernel.asking import call_method, compiled_choice, plan_action, tabulated_choice
from cournot_abm.engine.kernel.draws import below, uniform, weighted
from cournot_abm.engine.kernel.hints import expect_short_loops
from cournot_abm.engine.kernel.jit import entry_point, inlined
from cournot_abm.engine.kernel.memory import (
    BEST_MAX,
    CLEAN,
    COMPILED,
    DRAWS,
    EXPERIMENTAL,
    FREE,
    IF_BETTER,
    IMITATES_BEST,
    OWN_ACTION,
    PAIRWISE,
    RULE_ERRING,
    SAMPLING,
    TABULATED,
    Memory,
)
from cournot_abm.engine.kernel.observing import all_hold_alike, find_leaders, look, need_fitness, rank
from cournot_abm.engine.kernel.payoffs import best_replies
from cournot_abm.engine.kernel.pointers import call_compiled, memory_at
from cournot_abm.engine.kernel.thresholds import CHOOSES, ERRS, KEEPS


@inlined
def _copied_firm(m: Memory, seen: Any, i: int, criterion: Any) -> int:
    """By a criterion that reads only the order of fitness."""
    firm, n = seen[i], len(seen)
    if criterion.method == EXPERIMENTAL:
        return below(m, n)
    if criterion.method == PAIRWISE:
        other = below(m, n - 1)
        other += other >= i
        lead = firm.tier_start - seen[other].tier_start
        return other if lead > 0 or (lead == 0 and uniform(m) < 0.5) else i
    if criterion.method == BEST_MAX:
        start, stop = 0, seen[m.ranks[0]].tier_stop
    elif criterion.method == SAMPLING:
        start, stop = n, n
        for drawn in range(min(criterion.sample_size, n)):
            pick = drawn + below(m, n - drawn)
            m.urn[drawn], m.urn[pick] = m.urn[pick], m.urn[drawn]
            met = seen[m.urn[drawn]]
            start, stop = min(start, met.tier_start), min(stop, met.tier_stop)
    else:
        start, stop = (
            0,
            firm.tier_start if firm.tier_start or criterion.method == IF_BETTER else firm.tier_stop,
        )
    return m.ranks[start + below(m, stop - start)] if stop else i


@entry_point(types.int64)
def chosen_rule(address: int, i: int) -> int:
    m = memory_at(address)
    firm = m.firms[i]
    criterion = m.behaviours[firm.criterion]
    if criterion.method == COMPILED:
        return compiled_choice(m, firm.criterion, i, True)[0]
    if m.settings.networked and all_hold_alike(m.seen[: look(m, i)]):
        return firm.rule
    need_fitness(m)
    seen = m.seen[: look(m, i)]
    if m.settings.networked or m.now.ranked_at != m.now.period:
        m.now.ranked_at = m.now.period
        rank(m)
    return seen[_copied_firm(m, seen, firm.place, criterion)].rule


@inlined
def _revised_rule(m: Memory, i: int, way: int, known: int) -> int:
    settings, firm, rules = m.settings, m.firms[i], m.settings.rule_count
    rule, mixed = firm.rule, m.now.regime == rules  # One rule alone leaves none to copy.
    if way == ERRS:
        if known == RULE_ERRING:  # Only a mistake towards another rule is worth a trial.
            rule = (rule + 1 + (below(m, rules - 1) if rules > 2 else 0)) % rules
        else:
            rule = below(m, rules)
    elif (mixed or not m.behaviours[firm.criterion].no_birth) and way == CHOOSES:
        rule = call_compiled(settings.chosen_rule, (settings.address, i))
    firm.restarts = (rule != firm.rule) | ((way != KEEPS) & (settings.revision_restarts != 0))
    return rule


@inlined
def _mistaken_action(m: Memory) -> int:
    return m.now.forced_action if m.now.forced_action >= 0 else weighted(m, m.mistakes)


@inlined
def _guaranteed_action(m: Memory, method: int, i: int) -> int:
    """That of a most profitable firm, or a best reply."""
    if method == IMITATES_BEST:
        seen = m.firms
        if m.settings.networked:
            seen = m.seen[: look(m, i)]
            find_leaders(m.now, m.leaders, seen)
        return seen[m.leaders[below(m, m.now.leaders)]].action
    replies = best_replies(m, m.firms[i].variant, m.firms[i].action)
    if replies.count == 1:
        return replies.first
    pick = below(m, replies.count)
    return replies.first + pick * replies.stride if replies.stride else m.replies[pick]


@inlined
def _tabulated_action(m: Memory, rule: int, i: int) -> int:
    entry, pick = tabulated_choice(m, rule, i), 0
    if entry.weighted:
        pick = weighted(m, m.cumulative[entry.start : entry.start + entry.count])
    elif entry.count > 1:
        pick = below(m, entry.count)
    option = m.options[entry.start + pick]
    return m.firms[i].action if option == OWN_ACTION else option


@inlined
def _consult(m: Memory, queued: int) -> None:
    place = 0
    while place < queued:
        i, rule = m.queue[place].firm, m.queue[place].behaviour
        method = m.behaviours[rule].method
        if method == COMPILED:
            place = call_method(m, rule, m.behaviours[rule].choose, place, queued)
        else:
            action = (
                _tabulated_action(m, rule, i) if method == TABULATED else _guaranteed_action(m, method, i)
            )
            plan_action(m, i, action)
            place += 1


@inlined
def _known(i: int, erring: int, case: int) -> int:
    return FREE if i > erring else case if i == erring else CLEAN


@inlined
def revise(m: Memory, erring: int, case: int) -> tuple[bool, bool]:
    """Draw every firm's next rule and action, and say whether any rule, and any action, changes.

    Firms before `erring` make no mistake, that firm's draws follow `case`, and those after it are free.
    Those that consult a rule are queued, since a branch on whether each does is mispredicted half the time.
    """
    expect_short_loops()
    firms, queued, new_rules, m.now.moving = m.firms, 0, False, False
    keeps, chooses = m.cells[FREE, KEEPS], m.cells[FREE, CHOOSES]
    for i in range(len(firms)):
        firm, question, draw = firms[i], m.queue[queued], uniform(m)
        firm.restarts, question.firm, question.behaviour = False, i, firm.rule
        if i > erring and draw < chooses:
            queued += draw >= keeps
            continue
        known, cell = _known(i, erring, case), 0
        for earlier in range(8):
            cell += draw >= m.cells[known, earlier]
        rule_way, way = divmod(cell, 3)
        firm.next_rule = question.behaviour = _revised_rule(m, i, rule_way, known)
        new_rules |= firm.next_rule != firm.rule
        if way != ERRS:
            queued += way == CHOOSES
        elif m.settings.mistakes_follow_rule:
            question.behaviour, queued = m.settings.rule_count, queued + 1
        else:
            plan_action(m, i, _mistaken_action(m))
    _consult(m, queued)
    return new_rules, m.now.moving != 0


@inlined
def _way(m: Memory, mistake_chance: float, chance: float) -> int:
    draw = uniform(m)
    return np.int64(draw < chance) + np.int64(draw < mistake_chance)  # type: ignore[return-value]


@inlined
def revise_in_turn(m: Memory, erring: int, case: int) -> tuple[bool, bool]:
    """`revise` for the paper's rules and criteria, whose stored seeds depend on this order of the draws."""
    expect_short_loops()
    now, firms = m.now, m.firms
    new_rules = new_actions = False
    gamma, slip, theta = m.thresholds[FREE, 0, 1], m.thresholds[FREE, 1, 0], m.thresholds[FREE, 1, 1]
    for i in range(len(firms)):
        firm, drawn = firms[i], now.drawn
        rule, action = firm.rule, firm.action

        if i > erring and drawn + 2 <= DRAWS and m.draws[drawn] >= gamma:
            # The usual case of the other branch, in which a free firm keeps its rule, without its look-ups.
            now.drawn, firm.restarts = drawn + 2, False
            way = np.int64(m.draws[drawn + 1] < theta) + np.int64(m.draws[drawn + 1] < slip)
        else:
            known = _known(i, erring, case)
            way = _way(m, m.thresholds[known, 0, 0], m.thresholds[known, 0, 1])
            rule = _revised_rule(m, i, way, known)
            way = _way(m, m.thresholds[known, 1 + way, 0], m.thresholds[known, 1 + way, 1])

        if way == ERRS:
            action = _mistaken_action(m)
        elif way == CHOOSES:
            action = _guaranteed_action(m, m.behaviours[rule].method, i)

        firm.next_rule, firm.next_action = rule, action
        new_rules |= rule != firm.rule
        new_actions |= action != firm.action
    return new_rules, new_actions
