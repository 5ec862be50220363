"""Kernel: what a firm sees, and which of those firms earn most."""

from typing import Any

import numpy as np

from cournot_abm.engine.kernel.hints import expect_short_loops
from cournot_abm.engine.kernel.jit import inlined
from cournot_abm.engine.kernel.memory import Memory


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
