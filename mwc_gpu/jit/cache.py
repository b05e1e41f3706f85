"""Keeps compiled kernels between runs.

Numba writes its index before its data, and reuses the data's name. So the name itself says which
source and which processor the code is for: then no failed or racing write can put other code there.
"""

import contextlib
import functools
import hashlib
import inspect
import re
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target

from mwc_gpu.errors import log

_SOURCE_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (mwc_gpu[\w.]*) import (\([^)]*|.*)", re.MULTILINE)

compiling = threading.Event()  # set while Numba works, which may take seconds


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(inspect.getfile(function))
        digest = _digest(*(_read(path) for path in sorted(sources_of(source))))
        self._family = f"{source.stem}.{function.__name__}.{_target_digest()}."
        self._name_stem = self._family + digest
        self._cache_file = IndexDataCacheFile(self._cache_path, self._name_stem, digest)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return self._name_stem

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The base class first imports every Numba implementation, which takes as long as the rest
        # of a short run. Code with no runtime links against none of them.
        loaded = None
        with contextlib.suppress(Exception):  # a damaged entry is a miss
            loaded = self._load_overload(signature, context)
        if loaded is None:
            begin_compiling("later runs start at once")
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next run's time
            try:
                super().save_overload(signature, compiled)
            except Exception:  # the index is damaged
                self.flush()
                super().save_overload(signature, compiled)
            for path in Path(self._cache_path).glob(f"{self._family}*"):
                if not path.name.startswith(self._name_stem):
                    path.unlink()


def sources_of(source: Path) -> set[Path]:
    """A file, and all of ours that it imports in turn. Numba misses edits to those."""
    found, waiting = {source}, [source]
    while waiting:
        imported = _imports(waiting.pop()) - found
        found |= imported
        waiting += imported
    return found


@functools.cache
def _imports(source: Path) -> set[Path]:
    found: set[Path] = set()
    for module, names in _IMPORT.findall(_read(source)):
        path = _SOURCE_ROOT.joinpath(*module.decode().split("."))
        if path.is_dir():
            modules = (path / f"{name}.py" for name in re.findall(r"\w+", names.decode()))
            found.update(filter(Path.exists, modules))
        else:
            found.add(path.with_suffix(".py"))
    return found


@functools.cache
def _read(source: Path) -> bytes:
    return source.read_bytes()


@functools.cache
def _target_digest() -> str:
    processor = cpu_target.target_context.codegen().magic_tuple()
    python = sys.implementation.cache_tag
    return _digest(repr((processor, python, numba.__version__, llvmlite.__version__)).encode())


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def begin_compiling(outlook: str) -> None:
    compiling.set()
    _announce(outlook)


@functools.cache
def _announce(outlook: str) -> None:
    log.warning("compiling for this machine; %s", outlook)
