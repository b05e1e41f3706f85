"""Joins and compiles the CUDA sources."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from mwc_gpu.backends.cuda.device import REINSTALL, Device, load_cupy, using
from mwc_gpu.errors import DeviceError

BLOCK_THREADS = 64  # two warps' shared memory fits in 48 KiB at the greatest width
BLOCK_WARPS = BLOCK_THREADS // 32
OPTIONS = ("--std=c++17",)


def folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    packaged = Path(__file__).parent / "kernels"
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "kernels"


@dataclass(frozen=True)
class CudaKernel:
    files: tuple[str, ...]
    macros: tuple[tuple[str, int], ...] = ()
    entry: str = "expand_batch"

    def source(self) -> str:
        """Return the source with no includes, since CuPy's cache misses changes to a header."""
        macros = (("BLOCK_THREADS", BLOCK_THREADS), *self.macros)
        parts = [f"#define {name} {value}\n" for name, value in macros]
        for name in ("warp.cuh", "frontier.cuh", *self.files):
            parts += f'#line 1 "{name}"\n', (folder() / name).read_text(encoding="utf-8")
        return "".join(parts)

    def load(self) -> Any:
        """Compile for the current device. CuPy caches the result in memory and on disk."""
        try:
            module = load_cupy().RawModule(code=self.source(), options=OPTIONS)
            return module.get_function(self.entry)
        except Exception as error:  # a missing NVRTC or header shows as a plain OSError
            raise DeviceError(
                f"{self.files[-1]} does not compile ({error}); {REINSTALL}"
            ) from error


TAKE_BATCH = CudaKernel(("batch.cu",), entry="take_batch")


class Kernels(NamedTuple):
    """The two compiled kernels of a step."""

    take: Any  # moves a batch off the frontier
    expand: Any


def load_kernels(
    device: Device, expand: CudaKernel, between: Callable[[], None] = lambda: None
) -> Kernels:
    """Compile a step's kernels for a device. `between` may raise, to leave the second undone."""
    with using(device):
        take = TAKE_BATCH.load()
        between()
        return Kernels(take, expand.load())
