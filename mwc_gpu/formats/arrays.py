"""NumPy's .npy and .npz, and SciPy's sparse .npz. Nothing is ever unpickled."""

import io
import zipfile
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError
from mwc_gpu.formats.edges import EDGE_WEIGHTS
from mwc_gpu.formats.source import Source, check_expansion
from mwc_gpu.model import matrices
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import Graph, GraphData, data_of
from mwc_gpu.model.limits import check_vertices


def read(source: Source) -> GraphData:
    arrays = _load(source)
    weights = arrays.pop("weights", None)
    try:
        if "format" in arrays and "shape" in arrays:
            return _sparse(source, arrays).weighted(weights)
        if len(arrays) != 1:
            raise InputError(f"expected one matrix and perhaps 'weights', not {sorted(arrays)}")
        ((name, array),) = arrays.items()
        if array.shape[1:] == (2,) and (len(array) != 2 or name == "edges" or array.max() > 1):
            return data_of(Graph.from_edges(array, weights))
        graph = matrices.from_dense(array, source.name)
        _note_values(source, array)
        return graph.weighted(weights)
    except InputError as error:
        raise source.error(str(error)) from None
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise source.error(f"the arrays do not make a matrix: {error!r}") from None


def _load(source: Source) -> dict[str, Any]:
    try:
        if source.data.startswith(b"PK"):
            members = zipfile.ZipFile(io.BytesIO(source.data)).infolist()
            check_expansion(source.name, len(source.data), sum(one.file_size for one in members))
        loaded = np.load(io.BytesIO(source.data), allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except InputError:
        raise
    except Exception as error:  # NumPy and zipfile raise a dozen kinds
        raise source.error(f"NumPy cannot read it: {error}") from None
    if not all(isinstance(array, np.ndarray) for array in arrays.values()):
        raise source.error("this archive holds files other than NumPy arrays; unpack it first")
    return arrays


def _sparse(source: Source, arrays: dict[str, Array]) -> GraphData:
    layout, (size, columns) = arrays["format"].astype(str).item(), arrays["shape"].tolist()
    if size != columns:
        raise InputError(f"an adjacency matrix must be square, not {size} by {columns}")
    check_vertices(size, "the matrix")
    if layout in ("csr", "csc"):
        lengths = np.diff(arrays["indptr"])
        if lengths.sum() != len(arrays["indices"]):
            raise InputError("the matrix's row pointers do not match its entries")
        ends = np.stack((np.repeat(np.arange(size), lengths), arrays["indices"]))
    elif layout == "coo":
        ends = arrays["coords"] if "coords" in arrays else np.stack((arrays["row"], arrays["col"]))
    else:
        raise InputError(f"the sparse layout {layout!r} is not read; save matrix.tocsr()")
    if ends.size and (ends.min() < 0 or ends.max() >= size):
        raise InputError("an entry lies outside the matrix")
    _note_values(source, arrays["data"])
    rows, columns = ends[:, arrays["data"] != 0].astype(np.int64)
    keys = np.unique(rows * size + columns)
    return matrices.from_entries(size, *np.divmod(keys, max(1, size)), file=source.name)


def _note_values(source: Source, values: Array) -> None:
    if ((values != 0) & (values != 1)).any():
        source.note(EDGE_WEIGHTS)
