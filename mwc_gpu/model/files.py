"""Writes a file so that a crash or a full disk leaves the old one whole."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from typing import BinaryIO

from mwc_gpu.errors import ignoring_system_errors


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    target = os.path.realpath(path)  # through any link, which must stay one
    draft = f"{target}.{os.getpid()}-{threading.get_native_id()}.partial"
    try:
        with open(draft, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _rename(draft, target)
    finally:
        with ignoring_system_errors():
            os.remove(draft)


def _rename(draft: str, target: str) -> None:
    """Wait a little if the target is in use: Windows refuses while any program has it open."""
    for pause in (0.01, 0.04, 0.1) if os.name == "nt" else ():
        with contextlib.suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(pause)
    return os.replace(draft, target)


def remove_drafts(path: str | os.PathLike[str]) -> None:
    """Clear away what writers that were killed have left."""
    import glob

    for draft in glob.glob(f"{glob.escape(os.path.realpath(path))}.[0-9]*-[0-9]*.partial"):
        with ignoring_system_errors():
            os.remove(draft)
