"""Remembers on disk what has been done for a device, so that later processes need not repeat it."""

import contextlib
import hashlib
import os
from pathlib import Path

from mwc_gpu.backends.cuda.device import Device

_made: set[Path] = set()  # in this process, in case the folder cannot be written


class Mark:
    """Says that some code, given as text, has run rightly with this device, driver and CuPy."""

    def __init__(self, device: Device, code: str) -> None:
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        digest = hashlib.sha256((device.identity + code).encode()).hexdigest()[:32]
        self._path, self._identity = Path(cache, "mwc-gpu", f"checked-{digest}"), device.identity

    def exists(self) -> bool:
        return self._path in _made or os.path.exists(self._path)

    def make(self) -> None:
        _made.add(self._path)
        with contextlib.suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.write_text(self._identity, encoding="utf-8")

    def remove(self) -> None:
        _made.discard(self._path)
        with contextlib.suppress(OSError):
            self._path.unlink()
