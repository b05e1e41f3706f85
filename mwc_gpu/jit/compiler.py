"""The decorators that compile code, and the cache that keeps it between runs."""

import contextlib
import functools
import hashlib
import inspect
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from mwc_gpu.errors import log
from mwc_gpu.jit.pipeline import InlinePipeline, KernelPipeline
from mwc_gpu.jit.record import Record

Function = TypeVar("Function", bound=Callable[..., Any])

# With no runtime there is no allocation and no reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

compiling = threading.Event()  # set while Numba works, which may take seconds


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
            dispatcher._cache = _Cache(function)
        except RuntimeError:
            _begin_compiling("no folder is writable; set NUMBA_CACHE_DIR to keep the result")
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


class _Cache(FunctionCache):
    """Numba's cache, keyed on all our compiled source: Numba misses edits to inlined files."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return _source_digest(), codegen.magic_tuple()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The base class first imports every Numba implementation, which takes as long as the rest
        # of a short run. Code with no runtime links against none of them.
        loaded = None
        with contextlib.suppress(Exception):  # a damaged entry is a miss
            loaded = self._load_overload(signature, context)
        if loaded is None:
            _begin_compiling("later runs start at once")
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next run's time
            try:
                super().save_overload(signature, compiled)
            except Exception:  # the index is damaged
                self.flush()
                super().save_overload(signature, compiled)


@functools.cache
def _source_digest() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for pattern in ("frontier.py", "jit/*.py", "cpu/*.py", "prepare/*.py"):
        for path in sorted(package.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _begin_compiling(outlook: str) -> None:
    compiling.set()
    _announce(outlook)


@functools.cache
def _announce(outlook: str) -> None:
    log.warning("compiling for this machine; %s", outlook)
