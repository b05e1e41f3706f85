"""An exact maximum-weight clique solver for CPUs, CUDA GPUs and Dask clusters.

`solve` finds a heaviest clique or independent set, `vertex_cover` a lightest cover, and `cliques`
and `iter_cliques` list maximal cliques. `read` and `Graph` make their graphs. The solver's log goes
to the logger "mwc_gpu", at level INFO.

Names load on first use, since NetworkX imports this package to ask what its backend offers.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mwc_gpu.errors import DeviceError, InputError, Interrupted, MwcError

if TYPE_CHECKING:
    from mwc_gpu.api import cliques, iter_cliques, read, solve, vertex_cover
    from mwc_gpu.model.graph import Graph
    from mwc_gpu.model.result import Cover, MaximalClique, Result, Stats

__version__ = "0.4.0"
__all__ = [
    "Cover",
    "DeviceError",
    "Graph",
    "InputError",
    "Interrupted",
    "MaximalClique",
    "MwcError",
    "Result",
    "Stats",
    "cliques",
    "iter_cliques",
    "read",
    "solve",
    "vertex_cover",
]
_HOMES = {"Graph": "model.graph"} | dict.fromkeys(
    ("Cover", "MaximalClique", "Result", "Stats"), "model.result"
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = importlib.import_module(f"{__name__}.{_HOMES.get(name, 'api')}")
    return globals().setdefault(name, getattr(home, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
