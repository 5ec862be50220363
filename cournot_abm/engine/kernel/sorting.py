"""Kernel: Shell's sort, highest first. Each pass is stable, so how it is done changes no order of equals."""

from typing import Any

import numpy as np

from cournot_abm.engine.kernel.hints import either, one_at_a_time
from cournot_abm.engine.kernel.jit import called, inlined

# From this many firms on, comparing rows in vector instructions beats insertion's mispredicted branches.
_MANY = 128
# A row of this length is worth a loop of its own.
_WIDE = 40


@inlined
def shell_sort(values: Any, firms: Any, spare_values: Any, spare_firms: Any) -> None:
    """The spare arrays are as long as the others."""
    gap = 1
    while gap < len(values) // 3:
        gap = 3 * gap + 1
    while gap:
        if len(values) < _MANY:
            _by_insertion(values, firms, gap)
        elif gap >= _WIDE:
            _by_transposition(values, firms, gap)
        else:
            _by_halves(values, firms, spare_values, spare_firms, gap)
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
    swapped = True
    while swapped:
        swapped = False
        for first in (0, gap):
            for start in range(first, len(values) - gap, 2 * gap):
                swapped |= _order_rows(values, firms, start, start + gap, min(gap, len(values) - start - gap))


@called
def _by_halves(values: Any, firms: Any, halves: Any, half_firms: Any, gap: int) -> None:
    """The same for short rows. With all the even ones put before all the odd ones, a turn is one loop."""
    n = len(values)
    evens = n // (2 * gap) * gap + min(n % (2 * gap), gap)
    for back in (False, True):
        for column in range(2 * gap):
            half = column if column < gap else evens + column - gap
            for place in range(column, n, 2 * gap):
                one_at_a_time()
                if back:
                    values[place], firms[place] = halves[half], half_firms[half]
                else:
                    halves[half], half_firms[half] = values[place], firms[place]
                half += gap
        swapped = not back
        while swapped:
            swapped = _order_rows(halves, half_firms, 0, evens, n - evens)
            swapped |= _order_rows(halves, half_firms, evens, gap, evens - gap)


@inlined
def _order_rows(values: Any, firms: Any, upper: int, lower: int, count: int) -> bool:
    highs, lows = values[upper : upper + count], values[lower : lower + count]
    high_firms, low_firms, swapped = firms[upper : upper + count], firms[lower : lower + count], False
    for i in range(count):
        a, b, firm_a, firm_b = highs[i], lows[i], high_firms[i], low_firms[i]
        highs[i], lows[i] = max(a, b), min(a, b)
        high_firms[i], low_firms[i] = either(a < b, firm_b, firm_a), either(a < b, firm_a, firm_b)
        swapped |= a < b
    return swapped
