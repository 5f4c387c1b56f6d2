"""A value with one float for each replica, which compiled code keeps in vector registers.

In a kernel, `Lanes` add, subtract, multiply, divide and compare like NumPy arrays of length WIDTH,
with each other or with numbers. Each operation is one LLVM vector instruction, which LLVM splits
to fit the processor. A loop over an array's entries would instead pass through memory at each step.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from ucna_lab.solvers.compiled import Floats, instruction

LANES = 16
"""The replicas in a group."""
WIDTH = LANES if "+avx512f" in (config.CPU_FEATURES or get_host_cpu_features()) else LANES // 2
"""The replicas that step together. Two registers' worth hide each other's waits, and more would
not fit in the 16 registers of AVX2. Each replica takes the same path at any width."""

Lanes = Floats
"""To a type checker, lanes are the array that they behave like."""
Words = NDArray[np.uint64]
"""The state of each lane's random number generator: two rows of LANES words."""

_FLOATS, _BITS, _FLAGS = (
    ir.VectorType(each, WIDTH) for each in (ir.DoubleType(), ir.IntType(64), ir.IntType(1))
)


class _Vector(types.Type):  # type: ignore[misc]
    """Numba's type for lanes of floats, or for the flags that comparing them gives."""


_floats, _flags = _Vector("float lanes"), _Vector("flag lanes")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _floats else _FLAGS)


def _as_lanes(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The values, with any plain number repeated in every lane."""

    def repeated(number: Any) -> Any:
        first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return [
        value if kind == _floats else repeated(context.cast(builder, value, kind, types.float64))
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(operation: Any, result: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        return result if _floats in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *_as_lanes(context, builder, signature.args, arguments))

    type_callable(operation)(lambda _context: typer)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(operation, *kinds)(generate)


_LIBERTIES = ("contract", "nsz")
"""A product and a sum may be fused, and the sign of zero does not matter."""
_define(operator.add, _floats, lambda builder, x, y: builder.fadd(x, y, flags=_LIBERTIES))
_define(operator.sub, _floats, lambda builder, x, y: builder.fsub(x, y, flags=_LIBERTIES))
_define(operator.mul, _floats, lambda builder, x, y: builder.fmul(x, y, flags=_LIBERTIES))
_define(operator.truediv, _floats, lambda builder, x, y: builder.fdiv(x, y))
_define(operator.lt, _flags, lambda builder, x, y: builder.fcmp_ordered("<", x, y))
_define(operator.gt, _flags, lambda builder, x, y: builder.fcmp_ordered(">", x, y))


@instruction
def pick(_context: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`np.where(condition, yes, no)`, as lanes. Any argument may also be a plain value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choices = _as_lanes(context, builder, signature.args[1:], arguments[1:])
        return builder.select(arguments[0], *choices)

    return _floats(condition, yes, no), generate


@instruction
def spread(_context: Any, number: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, signature.args, arguments)[0]

    return _floats(number), generate


@instruction
def align_stack(_context: Any) -> Any:
    """Start the caller's stack on a cache line, so that no register saved there straddles two."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        builder.function.attributes.alignstack = 64
        return context.get_dummy_value()

    return types.none(), generate


@instruction
def every(_context: Any, _condition: Any) -> Any:
    """Whether a comparison holds in all lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(WIDTH))
        return builder.icmp_signed("==", bits, bits.type(-1))

    return types.boolean(_flags), generate


@instruction
def pointer(_context: Any, array: Any, _start: Any) -> Any:
    """`array[start:]` as a bare address, from another or from a contiguous array that outlives it.

    Numba counts the references to an array at each call, which would stall a kernel this short.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data, start = arguments
        if isinstance(array, types.Array):
            data = context.make_array(array)(context, builder, data).data
        return builder.gep(data, [start])

    return types.CPointer(array.dtype)(array, types.intp), generate


def _address(builder: Any, arguments: Any) -> Any:
    return builder.bitcast(builder.gep(arguments[0], [arguments[1]]), _FLOATS.as_pointer())


@instruction
def load(_context: Any, array: Any, _start: Any) -> Any:
    """`array[start : start + WIDTH]` through a `pointer`, unchecked. Words keep their bits."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_address(builder, arguments), align=8)

    return _floats(array, types.intp), generate


@instruction
def store(_context: Any, array: Any, _start: Any, _lanes: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(builder, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _floats), generate


@instruction
def uniform(_context: Any, _generator: Any) -> Any:
    """A draw of 52 bits from [0, 1) in each lane, and the generator's next pair of words.

    The generator is Blackman and Vigna's xoroshiro128+.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def each(word: int) -> Any:
            return _BITS([word] * WIDTH)

        def rotated(x: Any, by: int) -> Any:
            return builder.or_(builder.shl(x, each(by)), builder.lshr(x, each(64 - by)))

        a, b = (builder.bitcast(builder.extract_value(arguments[0], i), _BITS) for i in range(2))
        bits = builder.or_(
            builder.and_(builder.add(a, b), each(2**52 - 1)), each(0x3FF0000000000000)
        )
        draw = builder.fsub(builder.bitcast(bits, _FLOATS), _FLOATS([1.0] * WIDTH))
        b = builder.xor(a, b)
        words = (
            builder.xor(builder.xor(rotated(a, 24), b), builder.shl(b, each(16))),
            rotated(b, 37),
        )
        following = context.make_tuple(builder, pair, [builder.bitcast(w, _FLOATS) for w in words])
        return context.make_tuple(builder, signature.return_type, [draw, following])

    pair = types.UniTuple(_floats, 2)
    return types.Tuple((_floats, pair))(pair), generate
