"""What the kernel tells LLVM about its code. None of it changes a result."""

from typing import Any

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
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.assume(values[0])
        return context.get_dummy_value()

    return types.void(types.boolean), generate


def _marks_caller(*attributes: str) -> Any:
    @intrinsic
    def mark(context: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            for attribute in attributes:
                builder.function.attributes.add(attribute)
            return context.get_dummy_value()

        return types.void(), generate

    return mark


# Unrolled or in vectors, a loop over four firms only starts more slowly.
expect_short_loops = _marks_caller("optsize")
# LLVM would otherwise copy the function into each caller.
expect_rare_calls = _marks_caller("noinline")
