"""The decorators that compile code."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from mwc_gpu.jit.cache import KernelCache, begin_compiling, compiling
from mwc_gpu.jit.pipeline import InlinePipeline, KernelPipeline
from mwc_gpu.jit.record import Record

Function = TypeVar("Function", bound=Callable[..., Any])

# With no runtime there is no allocation and no reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """Compile a step that is merged into the compiled code that calls it."""
    return _step(function, forceinline=True)


def routine(function: Function) -> Function:
    """Compile a step that is long or has many callers. Left unmerged, it compiles sooner."""
    return _step(function, forceinline=False)


def _step(function: Function, forceinline: bool) -> Function:
    decorate = numba.njit(
        forceinline=forceinline, no_cpython_wrapper=True, pipeline_class=InlinePipeline, **_OPTIONS
    )
    return cast(Function, decorate(function))


def kernel(function: Function) -> Function:
    """Compile, on first use, a function of records and integers that runs without the GIL."""

    @functools.cache
    def entry_point() -> Any:
        dispatcher = numba.njit(nogil=True, pipeline_class=KernelPipeline, **_OPTIONS)(function)
        try:
            dispatcher._cache = KernelCache(function)
        except RuntimeError:
            begin_compiling("no folder is writable; set NUMBA_CACHE_DIR to keep the result")
        annotations = inspect.get_annotations(function, eval_str=True)
        kinds = [kind for name, kind in annotations.items() if name != "return"]
        try:
            return dispatcher.compile(
                tuple(numba.int64 if kind is int else kind.numba_type for kind in kinds)
            )
        finally:
            compiling.clear()

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return entry_point()(*[a.address if isinstance(a, Record) else a for a in arguments])

    return cast(Function, call)
