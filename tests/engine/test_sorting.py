"""Seeded histories depend on where the kernel's sort leaves firms that are equally fit."""

import numba
import numpy as np
import pytest

from cournot_abm.engine.kernel.sorting import shell_sort


@numba.njit
def sort(values, firms):
    shell_sort(values, firms, np.empty_like(values), np.empty_like(firms))


@pytest.mark.parametrize("n", [1, 2, 5, 127, 128, 129, 242, 400, 1500])
@pytest.mark.parametrize("levels", [3, 200])
def test_equals_end_where_stable_passes_put_them(n, levels):
    values = np.random.default_rng(1).integers(levels, size=n).astype(float)
    expected = list(range(n))
    for gap in (1093, 364, 121, 40, 13, 4, 1):
        for start in range(gap if gap == 1 or gap // 3 < n // 3 else 0):
            expected[start::gap] = sorted(expected[start::gap], key=lambda firm: -values[firm])
    firms = np.arange(n)
    sort(values.copy(), firms)
    assert firms.tolist() == expected
