"""Compiles every kernel: into the cache, or into a folder for a wheel to ship."""

import argparse
import importlib
import pkgutil
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import mwc_gpu
from mwc_gpu.jit import cache, compiler, targets
from mwc_gpu.jit.targets import Target
from mwc_gpu.model.settings import usable_cores

_MAX_PROCESSES = 8  # each takes some hundreds of megabytes


def all_kernels() -> list[Callable[..., Any]]:
    for module in pkgutil.walk_packages(mwc_gpu.__path__, "mwc_gpu."):
        if not module.name.startswith(
            ("mwc_gpu.__main__", "mwc_gpu.jit.frontend", "mwc_gpu.jit.teaching")
        ):
            importlib.import_module(module.name)
    return compiler.kernels


def precompile(wanted: list[Target], folder: Path | None = None) -> None:
    """Whatever is compiled is also cached, so that the next build is quick."""
    modules = list(dict.fromkeys(function.__module__ for function in all_kernels()))
    # The searches take longest, so they start first.
    modules.sort(key=lambda name: "strategies" not in name)
    with ProcessPoolExecutor(min(usable_cores(), _MAX_PROCESSES), get_context("spawn")) as pool:
        list(pool.map(partial(_compile_module, wanted, folder), modules))


def _compile_module(wanted: list[Target], folder: Path | None, module: str) -> None:
    importlib.import_module(module)
    for function in (one for one in compiler.kernels if one.__module__ == module):
        portable, symbol = b"", compiler.symbol(function)
        for target in wanted:
            entry = cache.Entry(function, target)
            if (code := entry.load(cache.cache_folders())) is None:
                from mwc_gpu.jit import backend, frontend

                portable = portable or frontend.portable_code(function, symbol)
                entry.save(
                    code := backend.object_code(portable, symbol, target), cache.cache_folders()
                )
            if folder is not None and not entry.save(code, [folder]):
                raise OSError(f"cannot write to {folder}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument(
        "--release", action="store_true", help="for every target, not just this one"
    )
    options = parser.parse_args()
    released = [target for triple in targets.RELEASED_TRIPLES for target in targets.levels(triple)]
    precompile(released if options.release else targets.runnable()[:1], options.folder)


if __name__ == "__main__":
    main()
