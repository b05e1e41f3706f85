"""The arguments of a search, checked."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from mwc_gpu.errors import InputError, ignoring_system_errors
from mwc_gpu.model import parameters
from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.weights import plain_number

SPLITTING, COLOUR_CLASS = "splitting", "colour-class"
ALGORITHMS = ("auto", COLOUR_CLASS, "color-class", SPLITTING)
BACKENDS = ("auto", "cpu", "gpu")


@dataclass
class Settings:
    """See `solve` for the meaning of each field."""

    complement: bool = False
    algorithm: str = "auto"
    backend: str = "auto"
    threads: int | None = None
    time_limit: float | None = None
    min_weight: Any = None
    stop_at: Any = None
    initial: Any = None
    progress: bool | Callable[[Any], Any] | None = None
    checkpoint: str | os.PathLike[str] | None = None
    client: Any = None
    seed: int = 0
    required: Any = None
    gap: Any = None
    proof: str | os.PathLike[str] | None = None
    max_size: int | None = None
    costs: Any = None
    budget: Any = None
    parameters: Parameters = field(default_factory=parameters.current)  # internal

    def __post_init__(self) -> None:
        _check_choice("algorithm", self.algorithm, ALGORITHMS)
        _check_choice("backend", self.backend, BACKENDS)
        self.algorithm = self.algorithm.replace("color", "colour")
        self.complement = bool(self.complement)
        if self.threads is not None:
            self.threads = whole_number("threads", self.threads, least=1)
        self.seed = whole_number("seed", self.seed)
        self.min_weight = _number("min_weight", self.min_weight)
        self.stop_at = _number("stop_at", self.stop_at)
        self.time_limit = _number("time_limit", self.time_limit)
        if self.time_limit is not None and self.time_limit < 0:
            raise InputError(f"time_limit must be 0 or more seconds, not {self.time_limit}")
        self.gap = _number("gap", self.gap)
        if self.gap is not None and not 0 <= self.gap < math.inf:
            raise InputError(f"gap must be 0 or more, such as 0.05 for 5%, not {self.gap}")
        if not (self.progress in (None, True, False) or callable(self.progress)):
            raise InputError(f"progress must be True or a callable, not {self.progress!r}")
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise InputError(f"checkpoint must be a path, not {self.checkpoint!r}")
        if self.client is not None and not hasattr(self.client, "nthreads"):
            raise InputError(f"client must be a dask.distributed.Client, not {self.client!r}")
        if getattr(self.client, "asynchronous", False):
            raise InputError("client is asynchronous; give one made with asynchronous=False")
        if self.proof is not None:
            self._check_proof()
        if self.has_limits:
            self._check_limits()

    @property
    def has_limits(self) -> bool:
        return not (self.max_size is None and self.costs is None and self.budget is None)

    @property
    def is_free(self) -> bool:
        """Tell whether any method may serve, since the caller has named neither one nor the GPU."""
        return self.algorithm == "auto" and self.backend != "gpu"

    def _check_limits(self) -> None:
        if self.max_size is not None:
            self.max_size = whole_number("max_size", self.max_size, least=0)
        if self.budget is None and self.costs is not None:
            raise InputError("costs need a budget: the most that they may add up to")
        if self.costs is None and self.budget is not None:
            raise InputError("a budget needs costs: one for each vertex")
        self.budget = _number("budget", self.budget)
        if self.budget is not None and self.budget < 0:
            raise InputError(f"budget must be 0 or more, not {self.budget}")
        limit = "max_size" if self.budget is None else "a budget"
        if self.backend == "gpu":
            raise InputError(f'{limit} cannot go with backend="gpu": its search has no GPU kernel')
        if self.algorithm == COLOUR_CLASS:
            raise InputError(f"{limit} cannot go with {COLOUR_CLASS}: its table c knows no limits")
        if self.proof is not None:
            raise InputError(f"{limit} cannot go with proof: the proof's formula has no such limit")

    def _check_proof(self) -> None:
        path = self.proof
        if not isinstance(path, str | os.PathLike) or not os.path.basename(path):
            raise InputError(f"proof must be the path of a file, with no ending, not {path!r}")
        if self.gap:
            raise InputError("there can be no proof of an answer within a gap; leave out one")
        folder = os.path.dirname(os.path.abspath(path))
        if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
            raise InputError(f"{os.fspath(path)}: cannot write a proof in the folder {folder}")
        # A generator would be spent before the proof's turn.
        self.required = (
            list(self.required) if isinstance(self.required, Iterator) else self.required
        )


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ignoring_system_errors(), open("/sys/fs/cgroup/cpu.max") as file:
        quota, _, period = file.read().strip().partition(" ")
        if quota.isdecimal() and period.isdecimal():  # and not "max"
            return min(cores or 1, math.ceil(int(quota) / int(period)))
    return cores or 1


def whole_number(name: str, value: Any, least: int | None = None) -> int:
    if not isinstance(value, int | Integral) or (least is not None and int(value) < least):
        floor = "" if least is None else f" of at least {least}"
        raise InputError(f"{name} must be a whole number{floor}, not {value!r}")
    return int(value)


def _number(name: str, value: Any) -> Any:
    if value is None or (isinstance(value, float) and math.isinf(value)):
        return value
    try:
        return plain_number(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}")
