"""Draws the best weight and the bound over time, beside the adjacency matrix."""

import os
from typing import Any

import numpy as np

from mwc_gpu.errors import InputError, MwcError
from mwc_gpu.model.bits import Array
from mwc_gpu.model.graph import GraphData
from mwc_gpu.model.result import Cover, Result, bound_of

_CELLS = 500  # along each side; a larger matrix is averaged down
_BEST, _BOUND = "#d1495b", "#00798c"


def check(path: str) -> None:
    """Fail now, not after hours of search."""
    try:
        from matplotlib.backend_bases import FigureCanvasBase
    except ImportError:
        raise MwcError("--plot needs Matplotlib: install mwc-gpu with the extra [plot]") from None
    if os.path.splitext(path)[1][1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path}: the plot's name must end in .png, .svg or .pdf")
    if os.path.isdir(path) or not os.access(os.path.dirname(path) or ".", os.W_OK):
        raise InputError(f"{path}: cannot write there")


def draw(
    path: str, graph: GraphData, result: Result | Cover, history: list[tuple[float, float, float]]
) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    course, matrix = figure.subplots(1, 2, width_ratios=(1.3, 1))
    figure.suptitle(f"Weight {result.weight}, bound {bound_of(result)} ({result.status})")
    final = result.stats.seconds, result.weight, bound_of(result)
    # Before any clique is known, the bound is the sum of all weights, and would flatten the rest.
    points = [point for point in history if point[1]]
    _draw_course(course, [point for point in points if point[2] <= 3 * final[2]] + [final])
    _draw_matrix(matrix, graph, graph.numbered(result.vertices, "the result"))
    figure.savefig(path, dpi=120)


def _draw_course(axes: Any, history: list[tuple[float, float, float]]) -> None:
    seconds, weights, bounds = np.array(history, float).T
    for values, colour, label in ((bounds, _BOUND, "bound"), (weights, _BEST, "best found")):
        axes.step(seconds, values, ".-", where="post", color=colour, label=label, markevery=[-1])
    axes.fill_between(seconds, weights, bounds, step="post", color=_BOUND, alpha=0.08)
    axes.set(xlabel="seconds", ylabel="weight", title="Search", xlim=(0, None))
    axes.legend(loc="center")


def _draw_matrix(axes: Any, graph: GraphData, clique: Array) -> None:
    size, cells = max(1, graph.size), max(1, min(graph.size, _CELLS))
    first, second = (ends.astype(np.int64) * cells // size for ends in graph.adjacency.pairs())
    counts = np.bincount(first * cells + second, minlength=cells * cells).reshape(cells, cells)
    widths = np.maximum(1, np.bincount(np.arange(size) * cells // size))
    filled = (counts + counts.T) / np.outer(widths, widths)
    extent = (-0.5, size - 0.5, size - 0.5, -0.5)
    filled = 1 - filled if graph.is_inverted else filled
    axes.imshow(filled, cmap="Greys", vmin=0, vmax=3 * (filled.max() or 1), extent=extent)
    marked = np.unique(clique * cells // size) * size / cells
    rows, columns = np.meshgrid(marked, marked)
    axes.scatter(rows, columns, s=max(2, (250 / cells) ** 2), marker="s", color=_BEST, linewidths=0)
    title = f"Adjacency, with the {len(clique)} chosen vertices in red"
    axes.set(xlabel="vertex, in the file's order", title=title)
