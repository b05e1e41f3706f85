"""Turns other libraries' arrays, tables and scalars into plain ones, importing none of them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mwc_gpu.model.bits import Array

_TO_PYTHON = ("as_py", "to_pylist", "tolist", "to_list")


def host_array(values: Any) -> Array:
    """Return a NumPy array of anything that has an array protocol, wherever its memory is."""
    if hasattr(values, "detach"):  # a tensor, which may be on a device or track gradients
        values = values.detach().cpu()
    elif hasattr(values, "__cuda_array_interface__"):
        values = values.get()
    return np.asarray(values)


def host_sparse(matrix: Any) -> Any:
    """Return a SciPy matrix of one that may be CuPy's."""
    return matrix.get() if type(matrix).__module__.startswith("cupy") else matrix


def is_array(values: Any) -> bool:
    return hasattr(values, "__array__") or hasattr(values, "__cuda_array_interface__")


def is_mapping(values: Any) -> bool:
    """Tell whether values are looked up by label, as in a dict or a pandas Series."""
    return isinstance(values, Mapping) or hasattr(values, "keys")


def headings_of(table: Any) -> list[Any] | None:
    """Return the names of the columns of a pandas, polars or pyarrow table, or else None."""
    names = getattr(table, "column_names", None) or getattr(table, "columns", None)
    return None if names is None else list(names)


def plain_list(values: Iterable[Any]) -> list[Any]:
    """List the values, with each scalar of an array library as Python's own.

    The elements of a tensor hash by identity, so two that are equal would count as two labels.
    """
    listed = list(values if isinstance(values, np.ndarray) else _to_python(values))
    if any(map(_converter, set(map(type, listed)))):
        return list(map(_to_python, listed))
    return listed


def _to_python(value: Any) -> Any:
    name = _converter(type(value))
    return getattr(value, name)() if name else value


def _converter(kind: type) -> str | None:
    if kind.__module__ == "builtins" or issubclass(kind, np.generic):
        return None
    return next((name for name in _TO_PYTHON if hasattr(kind, name)), None)
