"""A vector of 512 bits for kernels, with the operators `&`, `|` and `^`.

LLVM keeps such a vector in the widest registers that the processor has. Its automatic vectoriser
cannot do that for a value that is carried through an inner loop. Where Numba is switched off, the
vector is a NumPy array.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from orbench.algorithms.runtime.compiled import INTERPRETED

WORDS = 8
BITS = 64 * WORDS
_VECTOR = ir.VectorType(ir.IntType(64), WORDS)
_MASK = ir.IntType(WORDS)  # a bit for each word

Lanes = Any  # for annotations; the real type exists only inside kernels


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _intrinsic(interpreted: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's `intrinsic` decorator, or else one that puts this plain function in its place."""
    return (lambda _: interpreted) if INTERPRETED else intrinsic


@_intrinsic(lambda words, index: words.reshape(-1, WORDS)[index].copy())
def load(typing: Any, words: Any, index: Any) -> Any:
    """Load the vector with this index from a contiguous array of words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, words, values), align=8)

    return _LANES(words, types.intp), generate


@_intrinsic(lambda words, index, lanes: np.copyto(words.reshape(-1, WORDS)[index], lanes))
def store(typing: Any, words: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, words, values), align=8)

    return types.void(words, types.intp, _LANES), generate


@_intrinsic(lambda bit: np.full(WORDS, (2**64 - 1) * bool(bit), np.uint64))
def filled(typing: Any, bit: Any) -> Any:
    """A vector of ones if `bit` is true, and of zeros otherwise."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], _VECTOR([-1] * WORDS), _VECTOR([0] * WORDS))

    return _LANES(types.boolean), generate


@_intrinsic(lambda lanes: bool(lanes.any()))
def any_set(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(BITS)))

    return types.boolean(_LANES), generate


@_intrinsic(lambda lanes: int(np.unpackbits(lanes.view(np.uint8), bitorder="little").argmax()))
def first_set(typing: Any, lanes: Any) -> Any:
    """The position of the lowest bit that is set. There must be one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        used = builder.bitcast(builder.icmp_unsigned("!=", values[0], _VECTOR(None)), _MASK)
        word = builder.zext(builder.cttz(used, cgutils.true_bit), _VECTOR.element)
        bit = builder.cttz(builder.extract_element(values[0], word), cgutils.true_bit)
        return builder.add(builder.shl(word, word.type(6)), bit)

    return types.int64(_LANES), generate


def _address(context: Any, builder: Any, words: Any, values: Any) -> Any:
    data = context.make_array(words)(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])


def _define(operation: Any) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, operation.__name__)(*values)

        return _LANES(_LANES, _LANES), generate

    @overload(operation, strict=False)
    def choose(left: Any, right: Any) -> Any:
        return (lambda left, right: apply(left, right)) if left == right == _LANES else None


for _operation in (operator.and_, operator.or_, operator.xor):
    _define(_operation)
