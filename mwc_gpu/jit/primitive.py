"""Defines operations that become LLVM instructions directly.

Numba's `overload` compiles a whole function for each operation, which would double the time of the
first run. These are typed and lowered in place.
"""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, type_callable

I1, I32, I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)

Emit = Callable[..., Any]  # (builder, *LLVM values) -> LLVM value


def primitive(result: Any, *kinds: type) -> Callable[[Emit], Any]:
    """Turn an emitter into a function that compiled code can call."""

    def define(emit: Emit) -> Any:
        operation(emit, result, kinds, emit)
        return emit

    return define


def operation(function: Any, result: Any, kinds: tuple[type, ...], emit: Emit) -> None:
    """Give `function` a meaning for arguments of these Numba type classes.

    A `result` of None means the type of the first argument.
    """

    def typer(*given: Any) -> Any:
        if len(given) == len(kinds) and all(map(isinstance, given, kinds)):
            return given[0] if result is None else result
        return None

    parameters = [Parameter(f"_{index}", Parameter.POSITIONAL_ONLY) for index in range(len(kinds))]
    typer.pysig = Signature(parameters)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    _lower(function, kinds, emit)


def method(name: str, result: Any, *kinds: type) -> Callable[[Emit], None]:
    """Turn an emitter into a method of the first of `kinds`."""
    lowering_key = (kinds[0], name)

    class Call(AbstractTemplate):
        key = lowering_key

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return result(*arguments).replace(recvr=self.this)

    def resolve(self: Any, receiver: Any) -> Any:
        return types.BoundFunction(Call, receiver)

    infer_getattr(type(name, (AttributeTemplate,), {"key": kinds[0], f"resolve_{name}": resolve}))
    return lambda emit: _lower(lowering_key, kinds, emit)


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def broadcast(builder: Any, word: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.VectorType(word.type, lanes)(ir.Undefined), word, I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(I32, lanes)(None))


def _lower(key: Any, kinds: tuple[type, ...], emit: Emit) -> None:
    @lower_builtin(key, *kinds)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        widened = [
            context.cast(builder, value, kind, types.int64)
            if isinstance(kind, types.Integer)
            else value
            for value, kind in zip(values, signature.args, strict=True)
        ]
        value = emit(builder, *widened)
        return context.get_dummy_value() if signature.return_type == types.none else value
