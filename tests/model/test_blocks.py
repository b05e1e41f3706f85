import numpy as np
import pytest
import scipy.sparse

import mwc_gpu as mwc
from mwc_gpu.model import blocks
from mwc_gpu.model.graph import data_of


def drawn(size, density=0.5, seed=0):
    upper = np.triu(np.random.default_rng(seed).random((size, size)) < density, 1)
    return upper | upper.T


def cut(matrix, step):
    return (matrix[start : start + step] for start in range(0, len(matrix), step))


def edges_of(graph):
    return np.transpose(data_of(graph).written_out().adjacency.pairs()).tolist()


class Tensor:
    def __init__(self, array):
        self.array = array

    def detach(self):
        return self

    def cpu(self):
        return self.array


class DeviceArray:
    __cuda_array_interface__ = None

    def __init__(self, array):
        self.get = lambda: array


KINDS = np.asarray, np.float32, scipy.sparse.csr_array, scipy.sparse.coo_matrix, Tensor, DeviceArray


@pytest.mark.parametrize("kind", [*KINDS, np.ndarray.tolist])
@pytest.mark.parametrize(("size", "step"), [(1, 1), (65, 1), (130, 64), (1100, 333)])
def test_blocks_give_the_edges_of_the_whole_matrix(kind, size, step):
    matrix = drawn(size)
    graph = mwc.Graph.from_blocks(map(kind, cut(matrix | np.eye(size, dtype=bool), step)))
    assert graph.num_vertices == size
    assert edges_of(graph) == np.argwhere(np.triu(matrix)).tolist()


def test_single_rows_a_whole_matrix_and_nothing_will_do():
    matrix = drawn(9)
    for given in (list(matrix), matrix, scipy.sparse.csr_array(matrix)):
        assert edges_of(mwc.Graph.from_blocks(given)) == np.argwhere(np.triu(matrix)).tolist()
    assert mwc.solve(mwc.Graph.from_blocks([])).vertices == ()


def test_a_buffer_may_be_used_again_for_each_block():
    matrix, buffer = drawn(40), np.empty((10, 40), bool)
    graph = mwc.Graph.from_blocks(np.copyto(buffer, rows) or buffer for rows in cut(matrix, 10))
    assert edges_of(graph) == np.argwhere(np.triu(matrix)).tolist()


def test_weights_go_by_row():
    graph = mwc.Graph.from_blocks(cut(np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]), 2), [1, 2, 4])
    assert mwc.solve(graph).vertices == (2,)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([np.ones((2, 4)), np.ones((2, 3))], "block 2 has 3 columns, but the first has 4"),
        ([np.ones((2, 4)), np.ones((1, 4))], "hold 3 rows of 4 columns"),
        ([np.ones((3, 4)), np.ones((2, 4))], "block 2 ends at row 5"),
        ([np.ones((2, 2, 2))], r"block 1 has the shape \(2, 2, 2\)"),
        ([[[0, 1], [1]]], "block 1 has rows of different lengths"),
        ([np.full((2, 2), np.nan)], "block 1 holds NaN"),
        ([[["a", "b"], ["c", "d"]]], "block 1 must hold numbers"),
        ([[[0, 1]], [[0, 0]]], r"an entry at \(0, 1\) but none at \(1, 0\)"),
        (7, "an iterable of arrays, not int"),
    ],
)
def test_blocks_that_make_no_adjacency_matrix_are_refused(given, message):
    with pytest.raises(mwc.InputError, match=message):
        mwc.Graph.from_blocks(given)


@pytest.mark.parametrize("entry", [(3, 2050), (2050, 3), (1030, 1029)])
def test_one_lonely_entry_is_named_wherever_it_is(entry):
    matrix = drawn(2100)
    matrix[entry], matrix[entry[::-1]] = True, False
    with pytest.raises(mwc.InputError, match=rf"an entry at \({entry[0]}, {entry[1]}\) but"):
        mwc.Graph.from_blocks(cut(matrix, 500))


def test_distances_without_a_threshold_get_a_warning():
    with pytest.warns(UserWarning, match="apply a threshold"):
        mwc.Graph.from_blocks([[[0, 0.3]], [[0.3, 0]]])


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize("is_inverted", [False, True])
def test_past_the_bit_matrix_the_shorter_list_is_kept(monkeypatch, kind, is_inverted):
    monkeypatch.setattr(blocks, "MAX_DENSE", 10)
    monkeypatch.setattr(blocks, "MAX_LARGE_ENTRIES", 1000)
    matrix = drawn(60, 0.05)
    matrix[:2], matrix[:, :2] = True, True  # so that one block differs in kind from the others
    matrix ^= is_inverted
    graph = mwc.Graph.from_blocks(map(kind, cut(matrix, 2)))
    assert data_of(graph).is_inverted == is_inverted
    assert edges_of(graph) == np.argwhere(np.triu(matrix, 1)).tolist()
    matrix[40, 50], matrix[50, 40] = True, False
    with pytest.raises(mwc.InputError, match=r"an entry at \(40, 50\) but"):
        mwc.Graph.from_blocks(map(kind, cut(matrix, 2)))
    with pytest.raises(mwc.InputError, match="so many edges and so many missing"):
        mwc.Graph.from_blocks(map(kind, cut(drawn(60), 2)))
