"""An exact maximum-weight clique solver for CPUs, CUDA GPUs and Dask clusters.

Names load on first use, since NetworkX imports this package to ask what its backend offers.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mwc_gpu.errors import DeviceError, InputError, Interrupted, MwcError

if TYPE_CHECKING:
    from mwc_gpu.api import cliques, iter_cliques, read, solve, vertex_cover
    from mwc_gpu.model.graph import Graph
    from mwc_gpu.model.result import Result

__all__ = [
    "DeviceError",
    "Graph",
    "InputError",
    "Interrupted",
    "MwcError",
    "Result",
    "cliques",
    "iter_cliques",
    "read",
    "solve",
    "vertex_cover",
]
_HOMES = {"Graph": "model.graph", "Result": "model.result"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = importlib.import_module(f"{__name__}.{_HOMES.get(name, 'api')}")
    return globals().setdefault(name, getattr(home, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
