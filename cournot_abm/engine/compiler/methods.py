"""From a rule or criterion to the addresses that the kernel calls."""

import operator
import re
import threading
import warnings
from collections.abc import Hashable, Iterator, Mapping
from numbers import Integral, Real
from types import CellType, CodeType, FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from cournot_abm import learning
from cournot_abm.engine.compiler import choices  # noqa: F401 (It teaches Numba the choices.)
from cournot_abm.engine.compiler.firm_loops import loop_over_firms
from cournot_abm.engine.compiler.thread_memory import in_scratch
from cournot_abm.engine.kernel.pointers import address_of
from cournot_abm.learning.behaviour import Behaviour, Rule, keeps_state
from cournot_abm.process.declarations import is_built_in

_CHOICES = {getattr(learning, name) for name in learning.__all__}
_ARGUMENTS = (types.int64,) * 4
_OPTIONS = {"boundscheck": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Compiled(NamedTuple):
    """`parameters` stands for `self`. It must outlive the run, since the kernel has only its address."""

    choose: int
    learn: int
    parameters: Any


_compiled: dict[Hashable, Any] = {}
_lock = threading.Lock()


def compile_behaviour(behaviour: Behaviour, rule_numbers: Mapping[str, int]) -> Compiled | str:
    """Or why it cannot be compiled.

    Parameters are data, so a sweep over one compiles once. A rule's label becomes its number.
    """
    learns, cls = keeps_state(behaviour), type(behaviour)
    methods = [getattr(cls, name) for name in ("choose", "learn")[: 1 + learns]]
    if not all(isinstance(method, FunctionType) for method in methods):
        return "its methods are not plain Python functions"
    parameters = _as_record(
        behaviour, {name for each in methods for name in _names(each.__code__)}, rule_numbers
    )
    addresses = [0, 0]
    for place, method in enumerate(methods):
        frozen: list[Hashable] = [
            parameters.dtype,
            frozenset(behaviour.reads or ()),
            learns,
            isinstance(behaviour, Rule),
        ]
        function = _jitted(method, rule_numbers, frozen)
        with _lock:
            if (key := tuple(frozen)) not in _compiled:
                _compiled[key] = _compile(function, parameters.dtype, behaviour, returns=not place)
        if isinstance(_compiled[key], str):
            return _compiled[key]
        addresses[place] = _compiled[key][0]
    return Compiled(addresses[0], addresses[1], parameters)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _as_record(behaviour: Behaviour, names: set[str], rule_numbers: Mapping[str, int]) -> Any:
    fields: dict[str, Any] = {"_": 0}
    for name in sorted(names & set(dir(behaviour))):
        value: Any = getattr(behaviour, name)
        if isinstance(value, str) and value in rule_numbers:
            fields[name] = rule_numbers[value]
        elif isinstance(value, Real | np.bool_):
            whole = isinstance(value, Integral | np.bool_) and abs(float(value)) < 2**62
            fields[name] = int(value) if whole else float(value)  # type: ignore[arg-type]
    return np.array([tuple(fields.values())], [(name, f"{type(v).__name__}64") for name, v in fields.items()])


def _jitted(
    function: FunctionType, rule_numbers: Mapping[str, int], frozen: list[Hashable], depth: int = 0
) -> Any:
    """With the plain functions that it calls. `frozen` gains all that Numba will take as fixed."""
    if depth > 5:  # Numba then refuses it, as it would a circle of calls.
        return function

    def translated(value: Any) -> Any:
        if isinstance(value, str):
            return rule_numbers.get(value, value)
        if type(value) is tuple:
            return tuple(map(translated, value))
        if isinstance(value, CodeType):
            return value.replace(co_consts=translated(value.co_consts))
        return value

    def captured(value: Any) -> Any:
        if (
            isinstance(value, FunctionType)
            and value not in _CHOICES
            and not value.__module__.startswith("numpy")
        ):
            return _jitted(value, rule_numbers, frozen, depth + 1)
        value = translated(value)
        frozen.append(value.tobytes() if isinstance(value, np.ndarray) else repr(value))
        return in_scratch(value)

    code, known = translated(function.__code__), function.__globals__
    frozen += [code, repr(function.__defaults__)]
    used = {name: captured(known[name]) for name in sorted(set(_names(code)) & known.keys())}
    cells = tuple(CellType(captured(cell.cell_contents)) for cell in function.__closure__ or ())
    twin = FunctionType(code, {**known, **used}, function.__name__, translated(function.__defaults__), cells)
    return numba.njit(forceinline=True, **_OPTIONS)(twin)


def _compile(function: Any, dtype: Any, behaviour: Behaviour, returns: bool) -> Any:
    """The address of the function and what keeps it alive, or why there is none."""
    wrapper = numba.njit(**_OPTIONS)(loop_over_firms(function, dtype, behaviour, chooses=returns))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            wrapper.compile(_ARGUMENTS)
    except Exception as error:  # Numba has many kinds of error for code that it does not support.
        return _reason(error)
    if _means_otherwise(function):
        return "it uses an operator on a whole sequence, which would mean something else once compiled"
    if returns and any(each.return_type != types.int64 for each in function.nopython_signatures):
        return "its choose does not always return a choice"
    if returns and keeps_state(behaviour) and not is_built_in(behaviour) and _changes_state(function):
        return "its choose changes its state, which the engine leaves to learn"
    return address_of(wrapper), wrapper


def _changes_state(choose: Any) -> bool:
    *others, state = choose.signatures[0]
    try:
        choose.compile((*others, state.copy(readonly=True)))
    except numba.TypingError:
        return True
    return False


def _means_otherwise(function: Any) -> bool:
    """Whether it adds, compares or tests a whole sequence of the period, which here is a read-only array.

    `a + b` joins two tuples in Python, but would add two arrays element by element.
    """
    for result in function.overloads.values():
        annotation = result.type_annotation
        for step, signature in annotation.calltypes.items():
            operation = getattr(step, "op", None)
            callee = annotation.typemap[step.func.name] if operation == "call" else None
            if isinstance(callee, types.Dispatcher) and _means_otherwise(callee.dispatcher):
                return True
            whole = operation in ("binop", "inplace_binop", "unary") and step.fn is not operator.contains
            if (whole or getattr(callee, "typing_key", None) is bool) and any(
                isinstance(each, types.Array) and not each.mutable for each in signature.args
            ):
                return True
    return False


def _reason(error: Exception) -> str:
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    causes = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    place = re.findall(r'File "([^"]*)", line (\d+)', text)
    theirs = (line for file, line in place if not re.search(r"cournot_abm[/\\]engine|numba[/\\]", file))
    where = next((f" (line {line})" for line in theirs), "")
    return f"Numba says{where}: {causes[0][:120].rstrip('.:') if causes else type(error).__name__}"
