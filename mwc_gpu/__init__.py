"""An exact maximum-weight clique solver for CPUs, CUDA GPUs and Dask clusters."""

from mwc_gpu.api import cliques, read, solve
from mwc_gpu.errors import DeviceError, InputError, Interrupted, MwcError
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
    "read",
    "solve",
]
