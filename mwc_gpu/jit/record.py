"""Named, mutable records of integers and raw pointers, shared by Python and compiled code.

A record is passed as one address, and its pointers carry no shape, reference count or index
wrapping. Nothing is bounds-checked: whoever builds a record sizes its buffers.
"""

import ctypes
import inspect
import operator
from typing import Annotated, Any, ClassVar, get_args

import numpy as np
from numba.core import types
from numba.core.datamodel.models import PointerModel, PrimitiveModel
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    lower_setattr_generic,
    register_model,
    unbox,
)

from mwc_gpu.jit.primitive import I64, operation


class PointerType(types.CPointer):  # type: ignore[name-defined]
    """A C pointer that also allows `pointer + offset`."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype)
        self.name = f"{dtype} pointer"


register_model(PointerType)(PointerModel)
for _add in (operator.add, operator.iadd):
    operation(
        _add, None, (PointerType, types.Integer), lambda builder, at, by: builder.gep(at, [by])
    )


class RecordType(types.Type):
    """Numba's own records cannot hold pointers."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)


@register_model(RecordType)
class _Model(PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, I64.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return kind.fields.get(name)


def _field(context: Any, builder: Any, kind: Any, record: Any, name: str) -> Any:
    slot = builder.gep(record, [I64(list(kind.fields).index(name))])
    return builder.bitcast(slot, context.get_value_type(kind.fields[name]).as_pointer())


@lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, kind: Any, record: Any, name: str) -> Any:
    return builder.load(_field(context, builder, kind, record, name))


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, given = signature.args
    value = context.cast(builder, values[1], given, kind.fields[name])
    builder.store(value, _field(context, builder, kind, values[0], name))


@unbox(RecordType)
def _from_address(kind: Any, address: Any, call: Any) -> Any:
    return NativeValue(call.builder.bitcast(call.pyapi.long_as_voidptr(address), I64.as_pointer()))


Words = Annotated[Any, np.int64]  # points at int64s, which serve as weights and as bitset words
Indices = Annotated[Any, np.int32]  # points at int32s
Bytes = Annotated[Any, np.uint8]
Reals = Annotated[Any, np.float64]

_CACHE_LINE = 8  # in words


class Record:
    """Subclass it and annotate each field as `int`, `Words`, `Indices`, `Bytes` or `Reals`.

    In Python a pointer field is set with a contiguous array, and `arrays` gives it back.
    """

    numba_type: ClassVar[Any]
    _fields: ClassVar[dict[str, Any]] = {}  # a subclass inherits them
    _layout: ClassVar[Any]
    _dtypes: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        fields = cls._fields = cls._fields | inspect.get_annotations(cls, eval_str=True)
        cls._dtypes = {name: get_args(kind)[1] for name, kind in fields.items() if kind is not int}
        pointers = {
            name: PointerType(getattr(types, dtype.__name__)) for name, dtype in cls._dtypes.items()
        }
        kinds = {name: pointers.get(name, types.int64) for name in fields}
        cls.numba_type = RecordType(f"{cls.__module__}.{cls.__name__}", kinds)
        # Padded, so that the records of two threads never share a cache line.
        padding = ctypes.c_int64 * _CACHE_LINE
        members = [("_", padding), *((name, ctypes.c_int64) for name in fields), ("__", padding)]
        cls._layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": members})

    def __init__(self, **fields: Any) -> None:
        memory = self._layout()
        address = ctypes.addressof(memory) + 8 * _CACHE_LINE
        vars(self).update(memory=memory, address=address, arrays={})
        for name, value in fields.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        return self.arrays[name] if name in self._dtypes else getattr(self.memory, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._dtypes:
            assert value.dtype == self._dtypes[name] and value.flags.c_contiguous, name
            self.arrays[name] = value
            value = value.ctypes.data
        setattr(self.memory, name, value)

    def reserve(self, **lengths: int) -> None:
        """Point `Words` fields at uninitialised scratch, each on its own cache lines.

        One word past the end of each may be read.
        """
        padded = [-(-length // _CACHE_LINE) * _CACHE_LINE for length in lengths.values()]
        block = np.empty(sum(padded) + _CACHE_LINE, np.int64)
        address = block.ctypes.data
        start = -address // 8 % _CACHE_LINE
        for (name, length), step in zip(lengths.items(), padded, strict=True):
            self.arrays[name] = block[start : start + length]
            setattr(self.memory, name, address + 8 * start)
            start += step
