"""Declares operations that become LLVM instructions directly. `teaching` gives them to Numba.

Numba's `overload` compiles a whole function for each operation, which would double the time of
compiling. A type is named here by a word, or by a word and its parameter, as in ("lanes", 8).
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir

I1, I32, I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)
INT, BOOL, REAL, NOTHING, POINTER = "int", "bool", "real", "nothing", "pointer"
VECTOR, BITSET, RECORD, AS_FIRST = "lanes", "bitset", "record", "as the first argument"

Kind: TypeAlias = str | tuple[str, Any]
Emit = Callable[..., Any]  # (builder, *LLVM values) -> LLVM value

# Python's operators, plain and in place, each with the instruction that does it.
ARITHMETIC = [
    (getattr(operator, form), getattr(ir.IRBuilder, name))
    for name in ("and_", "or_", "xor", "add", "sub")
    for form in (name, "i" + name.rstrip("_"))
]


class Operation(NamedTuple):
    function: Any  # or the name of a method of the first argument
    result: Kind
    kinds: tuple[str, ...]
    emit: Emit


untaught: list[Operation] = []


@dataclass(frozen=True, eq=False)
class Step:
    """A Python function that only compiled code calls."""

    function: Callable[..., Any]
    is_merged: bool


def primitive(result: Kind, *kinds: str) -> Callable[[Emit], Any]:
    """Turn an emitter into a function that compiled code can call."""

    def define(emit: Emit) -> Any:
        operation(emit, result, kinds, emit)
        return emit

    return define


def operation(function: Any, result: Kind, kinds: tuple[str, ...], emit: Emit) -> None:
    """Give `function` a meaning for arguments of these kinds."""
    untaught.append(Operation(function, result, kinds, emit))


def method(name: str, result: Kind, *kinds: str) -> Callable[[Emit], None]:
    """Turn an emitter into a method of the first of `kinds`."""
    return lambda emit: operation(name, result, kinds, emit)


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature, module = ir.FunctionType(result, [one.type for one in arguments]), builder.module
    return builder.call(module.globals.get(name) or ir.Function(module, signature, name), arguments)


def call_kernel(builder: Any, address: Any, *arguments: Any) -> Any:
    """Call one that was compiled apart."""
    words = [one if one.type == I64 else builder.ptrtoint(one, I64) for one in arguments]
    signature = ir.FunctionType(I64, [I64] * len(words))
    return builder.call(builder.inttoptr(address, signature.as_pointer()), words)


def broadcast(builder: Any, word: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.VectorType(word.type, lanes)(ir.Undefined), word, I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(I32, lanes)(None))
