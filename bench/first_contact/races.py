"""Looks for races, which the emulator cannot show: it repeats searches that fill the device.

The warm start is off, so each optimum has to come from the kernels. It is held against the CPU's.
"""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from unittest import mock

import mwc_gpu as mwc
from bench.backends import noting_bursts
from bench.common import generated
from bench.first_contact.reporting import Trial, attempt, row, say, table
from mwc_gpu.backends.cuda import engine
from mwc_gpu.backends.cuda.program import Program
from mwc_gpu.model import parameters

_COLD = {"warm start", "tabu search", "annealing", "local search", "short call"}
_TINY_FRONTIER = 1 << 17  # bytes
_SPARE_SECONDS, _MAX_ROUNDS = 15, 20


class Race(NamedTuple):
    strategy: str
    size: int
    rehearsed_size: int
    density: float
    max_weight: int = 200
    min_width: int = 0  # it forces a wider kernel than the graph needs
    twist: str = ""

    def __str__(self) -> str:
        width = f"at least {self.min_width} wide" if self.min_width else ""
        weights = "equal weights" if self.max_weight == 1 else ""
        return ", ".join(filter(None, (self.strategy, weights, width, self.twist)))


_RACES = (
    Race("colour-class", 250, 45, 0.7),
    Race("russian-doll", 900, 70, 0.5),
    Race("splitting", 230, 50, 0.9),
    Race("splitting", 300, 45, 0.75, max_weight=1),
    *(Race("splitting", 400, 40, 0.75, min_width=width) for width in (512, 1024, 2048)),
    Race("splitting", 128, 66, 0.85, max_weight=1, twist="128 wide"),
    Race("splitting", 64, 40, 0.85, max_weight=1, twist="64 wide"),
    Race("splitting", 180, 45, 0.9, twist="a tiny frontier"),
    Race("russian-doll", 400, 60, 0.5, twist="a tiny frontier"),
    Race("splitting", 310, 200, 0.9, twist="beside all threads"),
)


def run(trial: Trial) -> None:
    """Repeat each race while time lasts. The first round is reported as it goes."""
    graphs, optima, repeats = {}, {}, Counter[Race]()
    table("search", "vertices", "optimum", "nodes", "launches", "largest batch")
    for race in _RACES:
        with attempt(str(race)):
            size = trial.sized(race.size, race.rehearsed_size)
            graphs[race] = graph = generated(size, race.density, race.max_weight)
            optimum = mwc.solve(graph, backend="cpu").weight
            with noting_bursts() as bursts:
                stats = _search(race, graph, optimum).stats
            largest = max((batch for burst in bursts for batch in burst.batches), default=0)
            row(race, size, optimum, stats.nodes, stats.launches, largest)
            optima[race] = optimum
    for race in itertools.chain(*[list(optima)] * trial.sized(_MAX_ROUNDS, 1)):
        if trial.seconds_left > _SPARE_SECONDS:
            with attempt(f"{race}, repeated"):
                _search(race, graphs[race], optima[race])
                repeats[race] += 1
    say(f"\n{repeats.total()} repeats of these gave the same optimum.")


def _search(race: Race, graph: mwc.Graph, optimum: float) -> mwc.Result:
    backend = "auto" if race.twist == "beside all threads" else "gpu"
    algorithm = "splitting" if race.strategy == "splitting" else "colour-class"
    with _set_up(race):
        result = mwc.solve(graph, algorithm=algorithm, backend=backend)
    if (result.weight, result.optimal) != (optimum, True):
        raise AssertionError(f"WRONG OPTIMUM: {result.weight} against the CPU's {optimum}")
    if backend == "gpu" and not result.stats.launches:
        raise AssertionError("no kernel was launched")
    return result


@contextlib.contextmanager
def _set_up(race: Race) -> Iterator[None]:
    def width_for(kind: type[Program], candidates: int) -> float:
        return next(width for width in kind.kernels if width >= max(candidates, race.min_width))

    with contextlib.ExitStack() as stack:
        stack.enter_context(parameters.using(opening=race.strategy, left_out=_COLD, gpu_delay=0))
        stack.enter_context(mock.patch.object(Program, "width_for", classmethod(width_for)))
        if race.twist == "a tiny frontier":
            stack.enter_context(mock.patch.object(engine, "_FRONTIER_BYTES", _TINY_FRONTIER))
        yield
