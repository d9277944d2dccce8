"""Help for kernels that jump about in large arrays."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_HUGE_PAGE = 2**21


def on_huge_pages(length: int, dtype: type) -> np.ndarray:
    """An empty array whose random reads seldom miss the address cache.

    NumPy asks the system for huge pages only from 4 MB up, so a middling array is cut from a larger one.
    """
    n_bytes = length * np.dtype(dtype).itemsize
    if n_bytes < _HUGE_PAGE // 4:
        return np.empty(length, dtype)
    block = np.empty(n_bytes + 2 * _HUGE_PAGE, np.uint8)
    start = -block.ctypes.data % _HUGE_PAGE
    return block[start : start + n_bytes].view(dtype)


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to fetch array[index] without waiting for it. An index out of range does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], types.int64)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, word(0), word(3), word(1)])  # to read, to keep, as data
        return context.get_dummy_value()

    return types.void(array, index), generate


prefetch: Any = _prefetch  # kernels call it without the typing context
