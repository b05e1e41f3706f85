"""The decorators that mark code for compiling. Numba is imported only if no machine code is
found."""

import ctypes
import functools
import os
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import binding

from mwc_gpu.errors import log
from mwc_gpu.jit import cache, targets
from mwc_gpu.jit.primitive import Step
from mwc_gpu.jit.record import Record
from mwc_gpu.model.ticks import compile_time

Function = TypeVar("Function", bound=Callable[..., Any])

kernels: list[Callable[..., Any]] = []  # all that have been defined
compiling = threading.Event()  # set while Numba works, which may take seconds
_entry_points: dict[Callable[..., Any], Any] = {}
_object_files: list[Any] = []  # kept, since a finaliser would swallow what a signal handler raised
_loading = threading.RLock()


def _unlock() -> None:
    global _loading
    _loading = threading.RLock()


if hasattr(os, "register_at_fork"):  # the thread that holds it does not exist in the child
    os.register_at_fork(after_in_child=_unlock)


def inline(function: Function) -> Function:
    """A step that is merged into the compiled code that calls it."""
    return cast(Function, Step(function, is_merged=True))


def routine(function: Function) -> Function:
    """A step that is long or has many callers. Left unmerged, it compiles sooner."""
    return cast(Function, Step(function, is_merged=False))


def kernel(function: Function) -> Function:
    """A function of records and integers that runs without the GIL. It may return an integer.
    One that only other kernels call may also take `Words`."""
    kernels.append(function)
    entry_point: Any = None

    @functools.wraps(function)
    def call(*arguments: Any) -> int:
        nonlocal entry_point
        entry_point = entry_point or _entry_point(function)
        return int(entry_point(*[a.address if isinstance(a, Record) else a for a in arguments]))

    return cast(Function, call)


def address_of(kernel: Any) -> int:
    """For compiled code to call it by. A long step that few graphs need is thus compiled for those
    alone."""
    return ctypes.cast(_entry_point(kernel.__wrapped__), ctypes.c_void_p).value or 0


def _entry_point(function: Callable[..., Any]) -> Any:
    if function not in _entry_points:
        with _loading:
            if function not in _entry_points:
                _entry_points[function] = _linked(function, _machine_code(function))
    return _entry_points[function]


def symbol(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}".replace(".", "_")


def _machine_code(function: Callable[..., Any]) -> bytes:
    """Shipped code for an older processor is better than a wait."""
    best, folders = targets.runnable()[0], cache.cache_folders()
    entries = [cache.Entry(function, target) for target in targets.runnable()]
    shipped = next((one for one in entries if (cache.SHIPPED / one.name).exists()), entries[0])
    if code := entries[0].load(folders) or shipped.load([cache.SHIPPED]):
        return code
    _say("compiling for this machine, which may take half a minute; later runs start at once")
    compiling.set()
    began = time.perf_counter()
    try:
        from mwc_gpu.jit import backend, frontend

        code = backend.object_code(
            frontend.portable_code(function, symbol(function)), symbol(function), best
        )
    finally:
        compiling.clear()
        compile_time.seconds += time.perf_counter() - began
    if not entries[0].save(code, folders):
        _say("no folder is writable; set NUMBA_CACHE_DIR to keep the compiled code")
    return code


def _linked(function: Callable[..., Any], code: bytes) -> Any:
    engine, words = _engine(), [ctypes.c_int64] * function.__code__.co_argcount
    _object_files.append(binding.ObjectFileRef.from_data(code))
    engine.add_object_file(_object_files[-1])
    engine.finalize_object()
    return ctypes.CFUNCTYPE(ctypes.c_int64, *words)(engine.get_function_address(symbol(function)))


@functools.cache
def _engine() -> Any:
    """It is never closed, since a thread may still be in its code when Python exits."""
    engine = binding.create_mcjit_compiler(
        binding.parse_assembly(""), targets.runnable()[0].machine()
    )
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(engine))
    return engine


@functools.cache
def _say(message: str) -> None:
    log.warning(message)
