"""Input that would give a wrong answer in silence, or cost far too much, if taken as it comes."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import mwc_gpu as mwc
from mwc_gpu.model import blocks
from mwc_gpu.model import graph as graph_module

pytestmark = pytest.mark.filterwarnings("error")

PATH = mwc.Graph.from_edges([(0, 1), (1, 2), (2, 3)], [5, 5, 1, 1])


@pytest.mark.parametrize("padding", [np.nan, np.float32("nan"), pd.NA, pd.NaT, None, "", " "])
def test_padding_is_no_item(padding):
    sets = [["a", "b"], ["c", padding], ["d", padding]]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert mwc.solve(mwc.Graph.from_sets(sets)).weight == 3
    assert len(caught) == (padding is None or isinstance(padding, str))


@pytest.mark.parametrize("kind", [list, np.array, lambda rows: dict(enumerate(rows))])
@pytest.mark.parametrize("cell", [int, bool, float])
def test_rows_of_flags_are_refused_as_sets(kind, cell):
    with pytest.raises(mwc.InputError, match="matrix of flags"):
        mwc.Graph.from_sets(kind([list(map(cell, row)) for row in np.eye(3)]))


def test_sets_of_the_items_0_and_1_are_no_flags():
    assert mwc.solve(mwc.Graph.from_sets([[0], [1], [0, 1]])).weight == 2
    assert mwc.solve(mwc.Graph.from_sets([[0, 1], [1, 0]])).weight == 1


@pytest.mark.parametrize(
    "mask",
    [
        np.array([0, 0, 0, 1.0]),
        [0.0, 0.0, 0.0, 1.0],
        pd.Series([1.0, 0, 0, 0], index=[3, 2, 1, 0]),
        {0: False, 3: True},
        {0: 0, 1: 0, 2: 0, 3: 1},
    ],
)
def test_masks_of_floats_and_dicts_of_flags(mask):
    assert mwc.solve(PATH, required=mask).vertices == (2, 3)


def test_labels_that_differ_by_a_blank():
    frame = pd.DataFrame({"source": ["ash", "elm "], "target": ["elm", "oak"]})
    with pytest.warns(UserWarning, match="'elm' and 'elm ' were taken for different"):
        mwc.solve(frame)
    assert mwc.solve(frame.replace("elm", "elm ")).weight == 2


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, pd.DataFrame])
@pytest.mark.parametrize("scale", [1.0, 100])
def test_a_matrix_of_similarities(kind, scale):
    similar = np.array([[0, 0.9, 0], [0.9, 0, 0.1], [0, 0.1, 0]]) * scale
    with pytest.warns(UserWarning, match="apply a threshold"):
        mwc.solve(kind(similar.astype(type(scale))))
    one_way = np.array([[0, 1, 1], [1, 0, 0], [0, 0, 0]])
    for marks in (one_way + one_way.T, 255 * (similar > 0)):
        assert mwc.solve(kind(marks)).weight == 2


@pytest.mark.parametrize("cell", ["x", None, pd.NA])
@pytest.mark.parametrize("is_alone", [True, False])
def test_a_text_cell_in_a_matrix(cell, is_alone):
    frame = pd.DataFrame(1 - np.eye(3), index=list("abc"), columns=list("abc"), dtype=object)
    frame.iloc[1, 2 if is_alone else slice(None)] = cell
    with pytest.raises(mwc.InputError, match=r"row 'b'|NaN"):
        mwc.solve(frame)


def test_a_large_dense_matrix_is_kept_by_its_rarer_entries_or_refused(monkeypatch):
    monkeypatch.setattr(blocks, "MAX_DENSE", 10)
    monkeypatch.setattr(blocks, "MAX_LARGE_ENTRIES", 100)
    monkeypatch.setattr("mwc_gpu.model.matrices._SMALL", 0)
    ring = np.roll(np.eye(21, dtype=bool), 1, axis=1)
    assert mwc.solve(ring | ring.T).weight == 2 and mwc.solve(~(ring | ring.T)).weight == 10
    with pytest.raises(mwc.InputError, match="not symmetric"):
        mwc.solve(~ring)
    with pytest.raises(mwc.InputError, match="21 vertices, which is past the limit"):
        mwc.solve(np.add.outer(range(21), range(21)) % 2)


def test_past_the_bit_matrix_only_a_listing_of_everything_is_refused():
    graph = mwc.Graph.from_edges([(0, 1)], num_vertices=40_000)
    assert mwc.cliques(graph, complement=True, top=2, min_weight=40_000) == []
    assert [one.vertices[0] for one in mwc.cliques(graph, complement=True, top=2)] == [0, 1]
    with pytest.raises(mwc.InputError, match="listing needs"):
        next(mwc.iter_cliques(graph, complement=True))


def test_each_float_label_is_compared_once():
    comparisons = []

    class Label(float):
        __hash__ = float.__hash__

        def __eq__(self, other):
            comparisons.append(other)
            return float(self) == other

    edges = [(Label(at), Label(at + 1)) for at in range(99)]
    assert mwc.Graph.from_edges(edges, num_vertices=100).num_edges == 99
    assert len(comparisons) < 400
    assert not any(graph_module._is_index(label, 9) for label in (1.5, "1", np.nan, None, -1.0))


def test_a_cover_hashes_no_vertices(monkeypatch):
    """NumPy's `unique` would take longer than the search."""
    graph = mwc.Graph.from_edges([(0, 1), (2, 2)], np.linspace(1, 2, 5000), num_vertices=5000)
    for name in ("unique", "intersect1d"):
        monkeypatch.setattr(np, name, None)
    with pytest.warns(UserWarning, match="self-loops"):
        assert mwc.vertex_cover(graph).vertices == (0,)
