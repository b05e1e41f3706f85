"""What each release pickled still works. The files in pickles/ must never change."""

import lzma
import pickle
import pickletools
from pathlib import Path

import pytest

import mwc_gpu as mwc
from mwc_gpu.model.graph import data_of

STORED = Path(__file__).with_name("pickles")
FORMS = "b3fbb3e", "19089b8", "16d5697", "form-1"


def stored(form):
    return pickle.loads(lzma.decompress((STORED / f"{form}.pickle.xz").read_bytes()))


@pytest.mark.parametrize("again", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_graphs_and_results_open_whole(form, again):
    held = pickle.loads(pickle.dumps(stored(form))) if again else stored(form)
    assert all(isinstance(held[name], mwc.Graph) for name in ("named", "sparse", "read"))
    result = held["result"]
    assert isinstance(result, mwc.Result) and "optimal" in repr(result)
    assert (result.vertices, result.weight, result.optimal) == (("c", "d"), 8.5, True)
    assert mwc.solve(held["named"], initial=result).vertices == result.vertices
    assert mwc.cliques(held["named"], top=2) == held["cliques"]
    assert mwc.vertex_cover(held["named"]).weight == 4
    assert mwc.vertex_cover(held["sparse"]).weight == 2051
    original = mwc.read(Path(__file__).parent / "checkpoint" / "released" / "graph.clq")
    assert mwc.solve(held["read"]).vertices == mwc.solve(original).vertices
    if form != "b3fbb3e":
        assert (mwc.solve(held["sets"]).weight, held["cover"].lower_bound) == (2050, 4)


def test_a_pickle_names_only_the_public_classes():
    pickled = pickle.dumps(stored("16d5697"))
    words = {word for _, word, _ in pickletools.genops(pickled) if isinstance(word, str)}
    assert {word for word in words if "mwc" in word} == {
        "mwc_gpu.model.graph",
        "mwc_gpu.model.result",
    }
    assert "GraphData" not in words


def test_a_packing_keeps_its_items():
    pickled = pickle.dumps(mwc.Graph.from_sets([["a", "b"], ["a", "c"], ["c"], ["d"]]))
    items = data_of(pickle.loads(pickled)).known_conflicts(complement=False)
    assert (items.members.tolist(), items.sizes.tolist()) == ([0, 1, 1, 2], [2, 2])
    assert b"Rows" not in pickled


def test_a_later_form_is_refused():
    state = stored("form-1")["named"].__getstate__()
    state["_graph"]["version"] += 1
    with pytest.raises(mwc.InputError, match="later version"):
        object.__new__(mwc.Graph).__setstate__(state)
