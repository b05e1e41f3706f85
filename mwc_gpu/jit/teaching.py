"""Teaches Numba our records, pointers, vectors and bitsets, and the operations on them."""

from __future__ import annotations

import functools
from inspect import Parameter, Signature
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.datamodel.models import PointerModel, PrimitiveModel
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    register_model,
    type_callable,
)

from mwc_gpu.jit import primitive
from mwc_gpu.jit.primitive import I64, Kind, Operation
from mwc_gpu.jit.record import Record


class PointerType(types.CPointer):  # type: ignore[name-defined]
    """A C pointer that also allows `pointer + offset`."""

    def __init__(self, element: str) -> None:
        super().__init__(getattr(types, element))
        self.name = f"{element} pointer"


class _Value(types.Type):
    llvm_type: Any


class LanesType(_Value):
    def __init__(self, lanes: int) -> None:
        self.llvm_type = ir.VectorType(ir.IntType(512 // lanes), lanes)
        super().__init__(f"{lanes} lanes")


class BitsetType(_Value):
    def __init__(self, words: int) -> None:
        # Scalar registers find the first member in half the time of a vector.
        self.llvm_type = ir.ArrayType(I64, words)
        super().__init__(f"bitset of {words} words")


class RecordType(_Value):
    """Numba's own records cannot hold pointers."""

    llvm_type = I64.as_pointer()

    def __init__(self, record: type[Record]) -> None:
        pointers = {name: PointerType(dtype.__name__) for name, dtype in record.dtypes.items()}
        self.fields = {name: pointers.get(name, types.int64) for name in record.fields}
        super().__init__(f"{record.__module__}.{record.__name__}")


class _Model(PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.llvm_type)


register_model(PointerType)(PointerModel)
for _class in (LanesType, BitsetType, RecordType):
    register_model(_class)(_Model)

_CLASSES = {
    primitive.INT: types.Integer,
    primitive.BOOL: types.Boolean,
    primitive.REAL: types.Float,
    primitive.POINTER: PointerType,
    primitive.VECTOR: LanesType,
    primitive.BITSET: BitsetType,
    primitive.RECORD: RecordType,
}
_RESULTS = {
    primitive.INT: types.int64,
    primitive.BOOL: types.boolean,
    primitive.REAL: types.float64,
    primitive.NOTHING: types.none,
    primitive.AS_FIRST: None,
}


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


def teach_operations() -> None:
    """Those that have been declared since the last call."""
    while primitive.untaught:
        operation = primitive.untaught.pop(0)
        classes = tuple(_CLASSES[kind] for kind in operation.kinds)
        teach = _teach_method if isinstance(operation.function, str) else _teach_function
        key = teach(operation.function, _result_type(operation.result), classes)
        lower_builtin(key, *classes)(functools.partial(_lower, operation))


def _result_type(kind: Kind) -> Any:
    return _RESULTS[kind] if isinstance(kind, str) else _CLASSES[kind[0]](kind[1])


def _teach_function(function: Any, result: Any, classes: tuple[Any, ...]) -> Any:
    def typer(*given: Any) -> Any:
        if len(given) == len(classes) and all(map(isinstance, given, classes)):
            return given[0] if result is None else result
        return None

    parameters = [
        Parameter(f"_{index}", Parameter.POSITIONAL_ONLY) for index in range(len(classes))
    ]
    typer.pysig = Signature(parameters)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    return function


def _teach_method(name: str, result: Any, classes: tuple[Any, ...]) -> Any:
    class Call(AbstractTemplate):
        key = (classes[0], name)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return result(*arguments).replace(recvr=self.this)

    def resolve(self: Any, receiver: Any) -> Any:
        return types.BoundFunction(Call, receiver)

    infer_getattr(type(name, (AttributeTemplate,), {"key": classes[0], f"resolve_{name}": resolve}))
    return Call.key


def _lower(operation: Operation, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    widened = [
        context.cast(builder, value, kind, types.int64)
        if isinstance(kind, types.Integer)
        else value
        for value, kind in zip(values, signature.args, strict=True)
    ]
    value = operation.emit(builder, *widened)
    return context.get_dummy_value() if signature.return_type == types.none else value
