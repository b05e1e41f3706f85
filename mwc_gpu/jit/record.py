"""Named, mutable records of integers and raw pointers, shared by Python and compiled code.

A record is passed as one address, and its pointers carry no shape, reference count or index
wrapping. Nothing is bounds-checked: whoever builds a record sizes its buffers.
"""

import ctypes
import inspect
import operator
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, get_args

import numpy as np

from mwc_gpu.jit.primitive import AS_FIRST, INT, POINTER, operation

for _add in (operator.add, operator.iadd):
    operation(_add, AS_FIRST, (POINTER, INT), lambda builder, at, by: builder.gep(at, [by]))

Words = Annotated[Any, np.int64]  # points at int64s, which serve as weights and as bitset words
Indices = Annotated[Any, np.int32]  # points at int32s
Bytes = Annotated[Any, np.uint8]
Reals = Annotated[Any, np.float64]

_CACHE_LINE = 8  # in words
_NO_BYTES = ctypes.c_char * 0


class Record:
    """Subclass it and annotate each field as `int`, `Words`, `Indices`, `Bytes` or `Reals`.

    In Python a pointer field is set with a contiguous array, and `arrays` gives it back.
    """

    fields: ClassVar[dict[str, Any]] = {}  # a subclass inherits them
    _layout: ClassVar[Any]
    _struct: Any
    address: int
    arrays: dict[str, Any]
    dtypes: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        fields = cls.fields = cls.fields | inspect.get_annotations(cls, eval_str=True)
        assert not fields.keys() & {*vars(Record), *Record.__annotations__}, "a name is taken"
        cls.dtypes = {name: get_args(kind)[1] for name, kind in fields.items() if kind is not int}
        # Padded, so that the records of two threads never share a cache line.
        padding = ctypes.c_int64 * _CACHE_LINE
        members = [("_", padding), *((name, ctypes.c_int64) for name in fields), ("__", padding)]
        cls._layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": members})
        for name in fields:  # several times quicker than __getattr__, which short calls notice
            getter = _array(name) if name in cls.dtypes else operator.attrgetter(f"_struct.{name}")
            setattr(cls, name, property(getter))

    def __init__(self, **values: Any) -> None:
        struct = self._layout()
        address = ctypes.addressof(struct) + 8 * _CACHE_LINE
        vars(self).update(_struct=struct, address=address, arrays={})
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.dtypes:
            assert value.dtype == self.dtypes[name] and value.flags.c_contiguous, name
            self.arrays[name] = value
            value = _address(value)
        setattr(self._struct, name, value)

    def reserve(self, **lengths: int) -> None:
        """Point `Words` fields at uninitialised scratch, each on its own cache lines.

        One word past the end of each may be read.
        """
        padded = [-(-length // _CACHE_LINE) * _CACHE_LINE for length in lengths.values()]
        block = np.empty(sum(padded) + _CACHE_LINE, np.int64)
        address = _address(block)
        start = -address // 8 % _CACHE_LINE
        for (name, length), step in zip(lengths.items(), padded, strict=True):
            self.arrays[name] = block[start : start + length]
            setattr(self._struct, name, address + 8 * start)
            start += step


def _address(array: Any) -> int:
    """Return the address of an array's data. `ctypes.data` takes four times as long."""
    if array.flags.writeable:
        return ctypes.addressof(_NO_BYTES.from_buffer(array))
    return int(array.ctypes.data)


def _array(name: str) -> Callable[[Record], Any]:
    return lambda record: record.arrays[name]
