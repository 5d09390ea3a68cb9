"""A vector of thirty-two signed bytes for numba kernels, on the same terms as `lanes`."""

from typing import Any

from llvmlite import ir
from numba import types

from entroprint.search.kernels.lanes import address, call, intrinsic, vector_type

WIDTH = 32

_BYTES = ir.VectorType(ir.IntType(8), WIDTH)
_SHORTS = ir.VectorType(ir.IntType(16), WIDTH)


class _ByteLanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="ByteLanes")


_bytes = vector_type(_ByteLanes, _BYTES)


@intrinsic
def zeros(_: Any) -> Any:
    return _bytes(), lambda *_: _BYTES(None)


@intrinsic
def plus(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`lanes + array.flat[index : index + WIDTH]`, held within −128 and 127."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        loaded = builder.load(address(context, builder, signature, args, _BYTES), align=1)
        return call(builder, f"llvm.sadd.sat.v{WIDTH}i8", _BYTES, args[2], loaded)

    return (_bytes(array, index, lanes), emit) if array.dtype == types.int8 else None


@intrinsic
def add_to(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array.flat[index : index + WIDTH] += lanes`, for an array of 16-bit integers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = address(context, builder, signature, args, _SHORTS)
        widened = builder.sext(args[2], _SHORTS)
        builder.store(builder.add(builder.load(target, align=2), widened), target, align=2)

    return (types.void(array, index, lanes), emit) if array.dtype == types.int16 else None
