"""Kernel: random numbers and hashes."""

from typing import Any

import numpy as np

from cournot_abm.engine.kernel.hints import either, expect_rare_calls, seldom
from cournot_abm.engine.kernel.jit import called, inlined
from cournot_abm.engine.kernel.memory import DRAWS, Memory

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _fraction(bits: Any) -> float:
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@called
def _split_mix(now: Any, draws: Any) -> None:
    """SplitMix64 needs no draw to make the next, so it runs in vector instructions."""
    expect_rare_calls()
    start = now.random_a
    for place in range(len(draws)):
        draws[place] = _fraction(np.uint64(scrambled(start + np.uint64(place) * _GOLDEN)))
    now.random_a = start + np.uint64(len(draws)) * _GOLDEN


@called
def _refill(m: Memory) -> None:
    """The stored seeds of markets that revise in turn are those of NumPy's SFC64 generator."""
    expect_rare_calls()
    now, m.now.drawn = m.now, 0
    if not m.settings.in_turn:
        _split_mix(now, m.draws)
        return
    a, b, c, count = now.random_a, now.random_b, now.random_c, now.random_count
    for place in range(DRAWS):
        bits = a + b + count
        count += np.uint64(1)
        a, b, c = (
            b ^ (b >> np.uint64(11)),
            c + (c << np.uint64(3)),
            (c << np.uint64(24)) | (c >> np.uint64(40)),
        )
        c += bits
        m.draws[place] = _fraction(bits)
    now.random_a, now.random_b, now.random_c, now.random_count = a, b, c, count


@inlined
def uniform(m: Memory) -> float:
    """A number in [0, 1). Drawing ahead lets the processor settle sooner the branches that depend on it."""
    if m.now.drawn == DRAWS:
        seldom()
        _refill(m)
    m.now.drawn += 1
    return m.draws[m.now.drawn - 1]


@inlined
def draw_lots(m: Memory) -> int:
    """The place in `m.lots` from which there is a new number in [0, 1) for each firm."""
    now, n = m.now, len(m.firms)
    if now.next_lot + n > len(m.lots):
        seldom()
        _split_mix(now, m.lots)
        now.next_lot = 0
    now.next_lot += n
    return now.next_lot - n


@inlined
def below(m: Memory, count: int) -> int:
    return int(uniform(m) * count)


@inlined
def failures(m: Memory, log_failure: float) -> float:
    """A geometric waiting time, before rounding down. It is infinite if every trial fails."""
    return np.log(1.0 - uniform(m)) / log_failure if log_failure < 0 else np.inf


@inlined
def weighted(m: Memory, cumulative: Any) -> int:
    """An index, drawn by its cumulative weight. One of weight zero is never drawn."""
    return _search(cumulative, uniform(m))


@inlined
def nearly_even(m: Memory, cumulative: Any) -> int:
    """`weighted`, where the weights are most often equal."""
    draw, last = uniform(m), len(cumulative) - 1
    guess, target = int(draw * len(cumulative)), draw * cumulative[last]
    if cumulative[max(guess - 1, 0)] <= target < cumulative[guess]:
        return guess
    return _search(cumulative, draw)


@inlined
def _search(cumulative: Any, draw: float) -> int:
    low, left = 0, len(cumulative)
    target = draw * cumulative[left - 1]
    while left > 1:  # Without a branch on the draw, which the processor could not predict.
        half = left >> 1
        low = either(cumulative[low + half - 1] <= target, low + half, low)
        left -= half
    return low


@inlined
def scrambled(number: int) -> Any:
    """A one-to-one mixing of 64 bits (the output function of SplitMix64)."""
    bits = np.uint64(number) + _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))
