"""Several floats as one numba number, which the processor works on at once.

LLVM vectorises only the turns of a loop, and only if it can prove that their arrays do not overlap.
Written in lanes, a stencil or a recursive filter is vector code on any processor, and still reads
as plain arithmetic. Nothing here checks bounds: arrays are contiguous, and ``at`` is a flat index.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

INDEX = ir.IntType(32)


class Lanes(types.Type):
    """The type of ``count`` floats of one kind."""

    def __init__(self, number: Any, count: int) -> None:
        self.number, self.count = number, count
        super().__init__(f"Lanes({number} x {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        vector = ir.VectorType(manager.lookup(lanes.number).get_value_type(), lanes.count)
        super().__init__(manager, lanes, vector)  # type: ignore[no-untyped-call]


def address(context: Any, builder: Any, lanes: Lanes, kind: Any, array: Any, at: Any) -> Any:
    """Of as many elements as there are ``lanes``, in an array of numba's type ``kind``."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes.count)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _filled(context: Any, builder: Any, lanes: Lanes, kinds: Any, values: Any) -> Any:
    """With these numbers first, and zeros after them."""
    vector = context.get_value_type(lanes)(None)
    for place, (kind, value) in enumerate(zip(kinds, values, strict=True)):
        number = context.cast(builder, value, kind, lanes.number)
        vector = builder.insert_element(vector, number, INDEX(place))
    return vector


def loader(lanes: Lanes) -> Any:
    """``load(array, at)``, for an array of such floats or of integers."""

    def load(typing: Any, array: Any, at: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = builder.load(address(context, builder, lanes, array, *arguments), align=2)
            if array.dtype == lanes.number:
                return values
            return builder.sitofp(values, context.get_value_type(lanes))

        return lanes(array, types.intp), generate

    return intrinsic(load)


def joiner(lanes: Lanes) -> Any:
    """``join(*numbers)``, which leaves the other lanes at zero."""

    def join(typing: Any, *numbers: Any) -> Any:
        given = types.StarArgTuple.from_types(numbers)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = [builder.extract_value(arguments[0], n) for n in range(len(numbers))]
            return _filled(context, builder, lanes, numbers, values)

        return lanes(given), generate

    return intrinsic(join)


def _store(typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        *place, values = arguments
        builder.store(values, address(context, builder, lanes, array, *place), align=4)

    return types.none(array, types.intp, lanes), generate


def _lane(typing: Any, lanes: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return lanes.number(lanes, types.intp), generate


store: Any = intrinsic(_store)
"""``store(array, at, lanes)``"""
lane: Any = intrinsic(_lane)
"""``lane(lanes, n)``: one of them."""


def _spread(context: Any, builder: Any, lanes: Lanes, kind: Any, value: Any) -> Any:
    if kind == lanes:
        return value
    single = _filled(context, builder, lanes, [kind], [value])
    return builder.shuffle_vector(single, single, ir.VectorType(INDEX, lanes.count)(None))


def _define(function: Any, instruction: str) -> None:
    def typed(typing: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, Lanes) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = zip(signature.args, arguments, strict=True)
            spread = [_spread(context, builder, lanes, *operand) for operand in operands]
            return getattr(builder, instruction)(*spread, flags=["contract"])

        return lanes(left, right), generate

    apply: Any = intrinsic(typed)

    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if isinstance(left, Lanes) or isinstance(right, Lanes) else None

    overload(function, jit_options={"forceinline": True})(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
