"""Where machine code is kept: shipped in the package, or compiled here and cached.

A file's name says which source and which processor it is for, and its first bytes are a digest of
that name and the code. So no failed or racing write, and no damage, can bring other code to run.
"""

from __future__ import annotations

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mwc_gpu.errors import ignoring_system_errors
from mwc_gpu.jit.targets import Target
from mwc_gpu.model.files import replacing

_JIT = Path(__file__).parent
SHIPPED = _JIT / "shipped"
_IMPORT = re.compile(rb"\nfrom (mwc_gpu[\w.]*) import (\([^)]*|.*)")
_DIGEST_BYTES = 32


class Entry:
    """One kernel's code for one target."""

    def __init__(self, function: Callable[..., Any], target: Target) -> None:
        module = hashlib.sha256(function.__module__.encode()).hexdigest()[:4]  # short, for Windows
        self._family = f"{module}.{function.__name__}.{target.name}."
        self.name = f"{self._family}{_source_digest(function.__code__.co_filename)}.o"

    def load(self, folders: list[Path]) -> bytes | None:
        for folder in folders:
            with ignoring_system_errors():
                stored = (folder / self.name).read_bytes()
                if stored[:_DIGEST_BYTES] == self._digest(code := stored[_DIGEST_BYTES:]):
                    return code
        return None

    def save(self, code: bytes, folders: list[Path]) -> bool:
        """In the first that allows it. Code from earlier source is cleared away."""
        for folder in folders:
            with ignoring_system_errors():
                folder.mkdir(parents=True, exist_ok=True)
                with replacing(folder / self.name) as file:
                    file.write(self._digest(code) + code)
                for path in folder.glob(f"{self._family}*.o"):
                    if path.name != self.name:
                        path.unlink()
                return True
        return False

    def _digest(self, code: bytes) -> bytes:
        return hashlib.sha256(self.name.encode() + code).digest()


def cache_folders() -> list[Path]:
    """Each install has its own, since saving clears away what is for other source."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    install = hashlib.sha256(os.fsencode(_JIT)).hexdigest()[:16]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, f"mwc-gpu-{install}")]
    return [_JIT / "__pycache__", Path(home, "mwc-gpu", install)]


@functools.cache
def _source_digest(source: str) -> str:
    """Of a file, all of ours that it imports in turn, and the compiler."""
    waiting = [source, *(str(_JIT / name) for name in ("frontend.py", "backend.py"))]
    digests: dict[str, bytes] = {}
    while waiting:
        if (path := waiting.pop()) not in digests:
            digests[path], imported = _scanned(path)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:12]


@functools.cache
def _scanned(source: str) -> tuple[bytes, list[str]]:
    """A file's digest, and the files of ours that it imports."""
    with open(source, "rb") as file:
        text = file.read().replace(b"\r\n", b"\n")
    imported: list[str] = []
    for module, names in _IMPORT.findall(b"\n" + text):
        path = os.path.join(_JIT.parents[1], *module.decode().split("."))
        if os.path.isdir(path):
            modules = (
                os.path.join(path, f"{name}.py") for name in re.findall(r"\w+", names.decode())
            )
            imported += filter(os.path.exists, modules)
        else:
            imported.append(f"{path}.py")
    return hashlib.sha256(text).digest(), imported
