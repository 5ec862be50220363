"""What the kernel tells LLVM about its code. None of it changes a result."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def either(context: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`, where the condition is too random to be worth a branch."""
    result = context.unify_types(then, otherwise)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return result(types.boolean, result, result), generate


@intrinsic
def assume(context: Any, condition: Any) -> Any:
    """It must hold. It helps only in the function that states it, and in what that inlines."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.assume(values[0])
        return context.get_dummy_value()

    return types.void(types.boolean), generate


def _marks_place(*attributes: str) -> Any:
    @intrinsic
    def mark(context: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            nothing = builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
            set.update(nothing.attributes, attributes)  # Its own `add` knows too few names.
            return context.get_dummy_value()

        return types.void(), generate

    return mark


def _marks_caller(attribute: str) -> Any:
    @intrinsic
    def mark(context: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            builder.function.attributes.add(attribute)
            return context.get_dummy_value()

        return types.void(), generate

    return mark


# In a branch, which then takes no room or registers from the others.
seldom = _marks_place("cold")
# In a loop over the firms' records, which vector instructions would gather more slowly.
one_at_a_time = _marks_place()
# In a function. Unrolled, a loop over four firms only starts more slowly.
expect_short_loops = _marks_caller("optsize")
# In a function that LLVM would otherwise copy into each caller.
expect_rare_calls = _marks_caller("noinline")
