"""`one_of` and its kin in compiled code, where a choice is drawn at once and packed into one number.

A mixture of choices that are already drawn has the right distribution, since the draws are independent.
They draw even where they need not, which costs less than a branch that cannot be predicted.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from cournot_abm.engine.compiler.thread_memory import uniform
from cournot_abm.engine.kernel.hints import either
from cournot_abm.engine.kernel.memory import COPIES, FLAG_BITS, ONLY_COPIES, SURE
from cournot_abm.learning import copy_in_proportion, copy_one_of, in_proportion, logit, mixture, one_of

_INLINE = {"forceinline": True}
_COPYING = COPIES | ONLY_COPIES
_BITS = 44


def _uniform(flags: int) -> Any:
    def draw(options: Any) -> int:
        if len(options) == 0:
            raise ValueError
        sure, drawn = True, options[0]
        pick = int(uniform() * len(options))
        for place in range(1, len(options)):
            sure &= options[place] == options[0]
            drawn = either(place == pick, options[place], drawn)
        return drawn << FLAG_BITS | flags | SURE * sure

    def take_only(options: Any) -> int:
        return options[0] << FLAG_BITS | flags | SURE

    def draw_from_range(options: Any) -> int:
        if len(options) == 0:
            raise ValueError
        option = options.start + options.step * int(uniform() * len(options))
        return option << FLAG_BITS | flags | SURE * (len(options) == 1)

    def choose(options: Any) -> Any:
        if isinstance(options, types.BaseTuple) and len(options) == 1:
            return take_only
        return draw_from_range if isinstance(options, types.RangeType) else draw

    return choose


def _weighted(flags: int) -> Any:
    def draw(weights: Any) -> int:
        total, positive, usable = 0.0, 0, True
        for option in range(len(weights)):
            total += weights[option]
            positive += weights[option] > 0
            usable &= weights[option] >= 0
        if not (usable and 0 < total < np.inf):
            raise ValueError
        # The same sums again, which end at the total, so the target lies below one of them.
        target, running, drawn = min(uniform() * total, total * (1 - 2.0**-53)), 0.0, 0
        for option in range(len(weights)):
            running += weights[option]
            drawn += running <= target
        return drawn << FLAG_BITS | flags | SURE * (positive == 1)

    return lambda weights: draw


for _function, _maker, _flags in (
    (one_of, _uniform, 0),
    (copy_one_of, _uniform, _COPYING),
    (in_proportion, _weighted, 0),
    (copy_in_proportion, _weighted, _COPYING),
):
    overload(_function, jit_options=_INLINE, strict=False)(_maker(_flags))


@overload(mixture, jit_options=_INLINE, strict=False)
def _mixture(parts: Any) -> Any:
    def draw(parts: Any) -> int:
        left, total, drawn, first, kept = uniform(), 0.0, 0, 0, SURE | ONLY_COPIES
        for chance, choice in parts:
            if not chance >= 0:
                raise ValueError
            if chance > 0:
                first = first if total else choice
                drawn = choice if left >= total else drawn
                kept &= choice if choice == first else choice & ~SURE
                total += chance
        if abs(total - 1) > 1e-9:
            raise ValueError
        return drawn & ~(SURE | ONLY_COPIES) | kept

    return draw


@numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _envelope(doublings: float) -> int:
    """2 to the power of `doublings`, which is not positive, rounded up to a power of two, in _BITS bits."""
    return 1 << (_BITS + int(doublings if doublings > -_BITS else -_BITS))


@overload(logit, jit_options={"fastmath": {"nsz", "reassoc"}}, strict=False)
def _logit(values: Any, noise: Any) -> Any:
    def draw(values: Any, noise: float) -> int:
        """By rejection from whole weights, which are quick to add up. It needs about 1.4 exponentials."""
        top, total, unusable = -np.inf, 0, 0
        for option in range(len(values)):
            top = values[option] if values[option] > top else top
            unusable += not values[option] < np.inf
        if unusable or not (noise > 0 and top > -np.inf):
            raise ValueError
        rate = 1 / (noise * np.log(2.0))
        for option in range(len(values)):
            total += _envelope((values[option] - top) * rate)
        while True:
            left = int(uniform() * total)
            for option in range(len(values)):
                weight = _envelope((values[option] - top) * rate)
                if left < weight:
                    if left + 1 <= np.exp2(_BITS + (values[option] - top) * rate):
                        return option << FLAG_BITS
                    break
                left -= weight

    return draw
