"""Lends a device to the Lovász bound, for as long as its steps are quicker there than on the CPU.

The first steps on a device compile CuPy's own kernels and load cuBLAS, which takes seconds. So a
trial makes them in the background, on a copy of the iteration, and then times a few more. The bound
has a stream of its own, of high priority, so that its steps do not queue behind a search's burst.
"""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mwc_gpu.backends.cuda.background import Task
from mwc_gpu.backends.cuda.device import Device, load_cupy, using
from mwc_gpu.backends.cuda.marks import Mark
from mwc_gpu.bounds.lovasz.descent import Descent
from mwc_gpu.bounds.lovasz.iteration import Iteration, first_multipliers
from mwc_gpu.model.ticks import Steps

_TIMED_STEPS = 3
_SAMPLE_SIZE = 64  # vertices; CuPy compiles the same kernels for every size


class Placement:
    """Moves a descent's iteration to a device and back. Only the descent's own thread calls it."""

    def __init__(self, device: Device, descent: Descent) -> None:
        self.device, self._descent = device, descent
        self._stream: Any = None
        self._trial: Task[float] | None = None
        self._on_host: Iteration | None = None  # while it is on the device: as it was when it left
        self._host_seconds = self._device_seconds = math.inf  # for a step, of late

    @property
    def is_on_device(self) -> bool:
        return self._on_host is not None

    def advance(self, steps: Steps[None]) -> int:
        """Do the descent's next piece of work where steps are quicker, and return its ticks."""
        if self._descent.is_between_steps:
            self._choose()
        with self._on_device() if self.is_on_device else contextlib.nullcontext():
            return next(steps)

    def abandon(self) -> None:
        """Give up a device that has failed. The descent is back where the CPU left it."""
        self.close()
        self._descent.iteration = self._on_host or self._descent.iteration

    def close(self) -> None:
        if self._trial is not None:
            self._trial.cancel()

    def _choose(self) -> None:
        descent, iteration = self._descent, self._descent.iteration
        assert iteration is not None
        if self._trial is None:
            self._trial = Task(partial(self._try, iteration.copy_to(np)))
        if not descent.step_seconds:  # the CPU has not been timed yet
            return
        if self.is_on_device:
            self._device_seconds = _smoothed(self._device_seconds, descent.step_seconds)
        else:
            self._host_seconds = _smoothed(self._host_seconds, descent.step_seconds)
        if self._device_seconds == math.inf and self._trial.wait(0):
            self._device_seconds = self._trial.result()
        is_quicker = self._device_seconds < self._host_seconds
        if is_quicker != self.is_on_device:
            with self._on_device() as cupy:
                descent.iteration = iteration.copy_to(cupy if is_quicker else np)
            self._on_host = iteration if is_quicker else None

    @contextlib.contextmanager
    def _on_device(self) -> Iterator[Any]:
        """Make the device and the bound's stream current on this thread, and yield CuPy."""
        with using(self.device):
            cupy = load_cupy()
            if self._stream is None:
                self._stream = cupy.cuda.Stream(non_blocking=True, priority=-1)
            with self._stream, np.errstate(all="ignore"):
                yield cupy

    def _try(self, iteration: Iteration, task: Task[float]) -> float:
        """Warm the device up, and return the seconds that a step then takes there."""
        mark = Mark(self.device, "Lovász bound")
        if not mark.exists():
            task.compile_in_child(_step_a_sample, self.device)
        with self._on_device() as cupy:
            iteration, times = iteration.copy_to(cupy), []
            for _ in range(1 + _TIMED_STEPS):  # each waits for the device once
                for _ in iteration.step(iteration.level):
                    task.raise_if_cancelled()
                times.append(time.perf_counter())
        mark.make()
        return (times[-1] - times[0]) / _TIMED_STEPS


def _smoothed(before: float, latest: float) -> float:
    return latest if before == math.inf else before + (latest - before) / _TIMED_STEPS


def _step_a_sample(device: Device) -> None:
    conflicts = np.eye(_SAMPLE_SIZE, k=1, dtype=bool) | np.eye(_SAMPLE_SIZE, k=-1, dtype=bool)
    roots = np.ones(_SAMPLE_SIZE)
    iteration = Iteration(conflicts, roots, first_multipliers(conflicts, roots), _SAMPLE_SIZE)
    with using(device):
        list(iteration.copy_to(load_cupy()).step(_SAMPLE_SIZE))
