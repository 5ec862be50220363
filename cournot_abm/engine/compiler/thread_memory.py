"""The Memory that this thread runs on, for the functions that a rule calls without handing them its period.

They draw from the kernel's generator, and make their arrays in its scratch space.
"""

import ctypes
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from cournot_abm.engine.kernel.draws import uniform as uniform_in
from cournot_abm.engine.kernel.jit import inlined
from cournot_abm.engine.kernel.pointers import cast_to, get_for_thread, memory_at


def _new_key() -> int:
    key = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_tss_alloc", ctypes.pythonapi))()
    if not key or ctypes.pythonapi.PyThread_tss_create(ctypes.c_void_p(key)):
        raise MemoryError
    return int(key)


KEY = _new_key()


@inlined
def uniform() -> float:
    return uniform_in(memory_at(get_for_thread(KEY)))


@inlined
def _reserve(length: int) -> int:
    """The address of so many words that are free until the rule returns, or 0 if there is no room."""
    m = memory_at(get_for_thread(KEY))
    start = m.now.scratch_used
    if not 0 <= length <= len(m.scratch) - start:
        return 0
    m.now.scratch_used = start + length
    return np.int64(m.scratch.ctypes.data) + 8 * start


_as_pointer = cast_to(types.voidptr)


def _in_scratch(on_heap: Any, clears: bool) -> Any:
    """The heap would cost a simple rule more than all the rest of its work."""

    def make(shape: Any, dtype: Any = np.float64) -> Any:
        """Only compiled code calls it."""

    def flat(shape: Any, dtype: Any = np.float64) -> Any:
        address = _reserve(np.int64(shape))
        if not address:
            return on_heap(shape, dtype)
        array = numba.carray(_as_pointer(address), shape, dtype)
        for place in range(len(array) if clears else 0):
            array[place] = 0
        return array

    @overload(make, jit_options={"forceinline": True}, strict=False)
    def implementation(shape: Any, dtype: Any = np.float64) -> Any:
        usual = dtype is np.float64 or getattr(dtype, "dtype", None) in (types.float64, types.int64)
        if usual and isinstance(shape, types.Integer):
            return flat
        return lambda shape, dtype=np.float64: on_heap(shape, dtype)

    make.__qualname__ = on_heap.__name__  # For Numba's messages.
    return make


class _NumPy(ModuleType):
    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


empty, zeros, _numpy = _in_scratch(np.empty, False), _in_scratch(np.zeros, True), _NumPy("numpy")
vars(_numpy).update(empty=empty, zeros=zeros)


def in_scratch(value: Any) -> Any:
    """What stands for one of a rule's global values once it is compiled."""
    return _numpy if value is np else empty if value is np.empty else zeros if value is np.zeros else value
