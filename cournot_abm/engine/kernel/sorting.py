"""Kernel: Shell's sort, highest first. Each pass is stable, so how it is done changes no order of equals."""

from typing import Any

import numpy as np

from cournot_abm.engine.kernel.jit import called, inlined

# From this gap on, comparing whole rows in vector instructions beats insertion's mispredicted branches.
_WIDE = 40


@inlined
def shell_sort(values: Any, firms: Any) -> None:
    gap = 1
    while gap < len(values) // 3:
        gap = 3 * gap + 1
    while gap:
        if gap >= _WIDE:
            _by_transposition(values, firms, gap)
        else:
            _by_insertion(values, firms, gap)
        gap //= 3


@inlined
def _by_insertion(values: Any, firms: Any, gap: int) -> None:
    step = np.uint64(gap)  # Unsigned, so that Numba tests no index for being negative.
    for place in range(step, np.uint64(len(values))):
        value, firm, hole = values[place], firms[place], np.uint64(place)
        while hole >= step and values[hole - step] < value:
            values[hole], firms[hole] = values[hole - step], firms[hole - step]
            hole -= step
        values[hole], firms[hole] = value, firm


@called
def _by_transposition(values: Any, firms: Any, gap: int) -> None:
    """Lay the values out in rows of `gap`, and order the even and the odd pairs of rows in turn."""
    quiet_turns = first = 0
    while quiet_turns < 2:
        swapped = 0
        for start in range(first, len(values) - gap, 2 * gap):
            middle, stop = start + gap, min(start + 2 * gap, len(values))
            swapped |= _order_rows(
                values[start:middle], values[middle:stop], firms[start:middle], firms[middle:stop]
            )
        quiet_turns, first = 0 if swapped else quiet_turns + 1, gap - first


@inlined
def _order_rows(upper: Any, lower: Any, upper_firms: Any, lower_firms: Any) -> int:
    swapped = 0
    for i in range(len(lower)):
        a, b, firm_a, firm_b = upper[i], lower[i], upper_firms[i], lower_firms[i]
        swap = np.int64(a < b)
        change = (firm_a ^ firm_b) & -swap
        upper[i], lower[i] = max(a, b), min(a, b)
        upper_firms[i], lower_firms[i] = firm_a ^ change, firm_b ^ change
        swapped |= swap  # type: ignore[assignment]
    return swapped
