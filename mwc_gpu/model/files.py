"""Writes a file so that a crash or a full disk leaves the old one whole."""

import contextlib
import os
import threading
from collections.abc import Iterator
from typing import BinaryIO


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    target = os.path.realpath(path)  # through any link, which must stay one
    draft = f"{target}.{os.getpid()}-{threading.get_native_id()}.partial"
    try:
        with open(draft, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)


def remove_drafts(path: str | os.PathLike[str]) -> None:
    """Clear away what writers that were killed have left."""
    import glob

    for draft in glob.glob(f"{glob.escape(os.path.realpath(path))}.[0-9]*-[0-9]*.partial"):
        with contextlib.suppress(OSError):
            os.remove(draft)
