"""Unless it says otherwise, each sample is a triangle with a fourth vertex hanging on it."""

import re
import subprocess
import sys
import warnings

import pytest

import mwc_gpu as mwc
from mwc_gpu.cli import main
from mwc_gpu.model.graph import data_of
from tests.support import table
from tests.support.edge_lists import edge_lists

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PAIRS = [("a", "b"), ("a", "c"), ("b", "c"), ("c", "d")]
NUMBERED = "1 2\n1 3\n2 3\n3 4\n"
LETTERS = tuple("abc")
SQUARE = "0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n"
LABELLED = "a,0,1,1,0\nb,1,0,1,0\nc,1,1,0,1\nd,0,0,1,0\n"


def lines(form, pairs=PAIRS):
    return "".join(form.format(*pair, row=row) + "\n" for row, pair in enumerate(pairs, 1))


@pytest.fixture
def read(tmp_path):
    def read(content, weights=None, **options):
        (tmp_path / "graph").write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "weights").write_text(weights or "")
        return mwc.read(tmp_path / "graph", weights=weights and tmp_path / "weights", **options)

    return read


@pytest.mark.parametrize(
    ("content", "size", "triangle"),
    [
        *(
            (lines(form), 4, LETTERS)
            for form in ("{} -- {};", "{}->{}", "('{}', '{}'),", "[{}, {}]")
        ),
        (lines("{} x - {} x"), 4, ("a x", "b x", "c x")),
        (lines("({}, 0) ({}, 0) {{}}"), 4, ("(a, 0)", "(b, 0)", "(c, 0)")),
        (lines("{} {} friend"), 4, LETTERS),
        (lines("{} {} #note"), 4, LETTERS),
        (lines("#{} #{}"), 4, ("#a", "#b", "#c")),
        ("#source,target\n" + lines("{},{}") + "#a,d\n# so on\n", 4, LETTERS),
        ('"from" "to"\n' + lines('"{row}" "{}" "{}"'), 4, LETTERS),
        (",a,b\n,1,2\n#N/A,1,3\n2,2,3\n3,3,4\n", 4, (1, 2, 3)),
        ("# triangle\n1 2\n1 3\n2 3\n# tail\n3 4\n", 4, (1, 2, 3)),
        (lines("{row},{},{}"), 4, LETTERS),
        ("row,col,weight\n" + NUMBERED.replace(" ", ",").replace("\n", ",7\n"), 4, (1, 2, 3)),
        ("#FID1 IID1 FID2 IID2\n" + lines("f {} f {}"), 4, LETTERS),
        ("# from Al to Bo\n" + NUMBERED.replace("\n", " 0.5 9\n"), 4, (1, 2, 3)),
        ("1 2 {'weight': 2}\n1 3 {}\n2 3 {}\n3 4 {}\n", 4, (1, 2, 3)),
        ("# Nodes: 6 Edges: 4\n" + NUMBERED, 6, (1, 2, 3)),
        ("# Nodes: 6 Edges: 99\n" + NUMBERED, 4, (1, 2, 3)),
        ('{"edges": [[1, 2], [1, 3], [2, 3], [3, 4]]}', 4, (1, 2, 3)),
        ('{"n": 6, "edges": [[1, 2, 9], [1, 3, 9], [2, 3, 9], [3, 4, 9]]}', 6, (1, 2, 3)),
        ("[[1, 2], [0, 2], [0, 1, 3], [2], []]", 5, (0, 1, 2)),
        ("[[1, 2, 9], [1, 3, 9], [2, 3, 9], [3, 4, 9]]", 4, (1, 2, 3)),
        (SQUARE + "2 2 3 1\n", 4, (0, 1, 2)),
        ("5 6 7 9\n" + SQUARE, 4, (5, 6, 7)),
        (",a,b,c,d\n,km,km,km,km\n" + LABELLED, 4, LETTERS),
        (",a,b,c,d\n" + LABELLED + "Total,2,2,3,1\n", 4, LETTERS),
        (
            ",a,b,c,d,Sum\na,0,1,1,0,2\nb,1,0,1,0,2\nc,1,1,0,1,3\nd,0,0,1,0,1\nSum,2,2,3,1,8\n",
            4,
            LETTERS,
        ),
        ("weight,x1,x2\n" + lines("0.5,{},{}"), 4, LETTERS),
        ("a: b c\nb: c\nc: d\ne:\n", 5, LETTERS),
        ("a b c\nb c\nc d\nd\ne\n", 5, LETTERS),
        (",a,b\n-,-,-\n0,1E+00,2\n1,1,3\n2,2,3\n3,3,4\n", 4, (1, 2, 3)),
        ("6\n" + NUMBERED, 6, (1, 2, 3)),
        ("6\n4\n" + NUMBERED, 6, (1, 2, 3)),
        ("6 4\n" + NUMBERED.replace("\n", " -1\n"), 6, (1, 2, 3)),
        ("5\n0 1 1 0 0\n1 0 1 0 0\n1 1 0 1 0\n0 0 1 0 0\n0 0 0 0 0\n", 5, (0, 1, 2)),
        (
            '"","X1","X2","X3","X7"\n"1",0,1,1,0\n"2",1,0,1,0\n"3",1,1,0,1\n"7",0,0,1,0\n',
            4,
            (1, 2, 3),
        ),
        ("goods 3\nbids 4\n0 1 0 #\n1 1 1 #\n2 1 2 #\n3 1 0 1 #\n", 4, (0, 1, 2)),
        ("*Vertices 5\n*Arcs\n1 2\n*Edges\n1 3\n2 3\n3 4\n", 5, (1, 2, 3)),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n% 5 5 4\n" + NUMBERED, 5, (1, 2, 3)),
    ],
)
def test_forms(read, content, size, triangle):
    graph = read(content)
    assert (graph.num_vertices, graph.num_edges, mwc.solve(graph).vertices) == (size, 4, triangle)


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("u v\nx y\ny z\nz x\n", {"columns": "u,v"}, 3),
        ("u v\nx y\ny z\nz x\n", {"columns": (1, 2)}, 4),
        ("who,whom,how\n" + lines("{},{},well"), {"columns": "who,whom"}, 4),
        ("3 2\n1 2\n1 3\n", {"columns": "1,2"}, 3),
        ("3 2\n1 2\n1 3\n", {"format": "counted"}, 2),
        ("0,5,6\n1,5,7\n2,6,7\n3,7,5\n", {"columns": "2,3"}, 3),
        (lines("{} knows {}"), {"columns": "1,3"}, 4),
        (lines("e,{row},1{row}"), {"columns": "2,3"}, 4),
        ("source,target,ok\na,b,1\na,c,0\n", {"columns": ["source", "target"]}, 2),
        ("1 2 3 4 5\n2 3 4 5 6\n", {"columns": "1,2"}, 2),
        (lines("{} {}", [(at, at - 1 or 13) for at in range(13, 0, -1)]), {"columns": "1,2"}, 13),
        ("0 1 2\n1 0 0\n2 0 0\n", {"columns": "1,2"}, 2),
        ("1 2\n2 3 4\n1 3\n", {"format": "adjlist"}, 4),
    ],
)
def test_a_doubt_is_a_warning_and_a_flag_settles_it(read, content, options, edges):
    with pytest.warns(UserWarning) as notes:
        read(content)
    assert any(f"--{next(iter(options))} " in str(note.message) for note in notes)
    assert read(content, **options).num_edges == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("6 9\n" + NUMBERED.replace("\n", " 1\n"), "line 1: .*9 edges, but 4"),
        ("a,b,w\n,2,5\n1,3,5\n2,3,5\n", "line 2: an edge needs two"),
        ("3\n" + NUMBERED, "line 1: 3 does not fit"),
        ("0 1 1 0 1\n1 0 1 0 0\n1 1 0 NA 1\n" + "0 0 0 0 0\n" * 2, "line 3: .*0 for no edge"),
        ("1 .2 .3\n.2 1 .4\n.3 .4 1\n", "threshold.*--format matrix"),
        ('{"edges": [[1, 2], [3]]}', "lacks one of its ends"),
        ('{"a": [[1], {}]}', "must be hashable"),
        ("[[1, [2]], [3], 4]", "expected 'nodes' and 'edges'"),
        (b"\x93NUMPY\x01", "damaged"),
        (",x,y,z\na,0,1,1\nb,1,0,0\nc,1,0,0\n", "different labels"),
        ("goods 3\nbids 4\n0 1 0 #\n", "4 bids, but 1"),
        ("digraph {\n a -> b\n}\n", "DOT.*read_dot"),
        ("# 1\n2 5\n3 5\n# 2\n3 5\n", "LGL"),
        (b"PAR1\0\0", "Parquet.*to_csv"),
        ("<graphml>" + "<a>" * 10**5, "line 1: .*nested"),
        ("<gexf>" + "<a>" * 10**5, "line 1: .*nested"),
        ('{"a":\n' + "[" * 10**5, "line 2: .*nested"),
        ("graph [\n" + "a [ " * 10**5, "line 2: .*nested"),
        ('<!DOCTYPE gexf [<!ENTITY a "b">]><gexf>&a;</gexf>', "entities"),
        ("*Vertices 40000000\n*Edges\n", "limit"),
        (":~~~~~~~~\n", "limit"),
        ('{"nodes": [{"id": 1}], "edges": [{"source": 1, "target": 2}]}', "must name"),
        ("graph [ node [ id 0 weight 2 ] node [ id 1 ] ]", "'1' has no weight"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_refusals(read, content, message):
    with pytest.raises(mwc.InputError, match=f"graph.*{message}"):
        read(content)


@pytest.mark.parametrize(
    "weights",
    [
        '{"1": 1, "2": 1, "3": 1.5, "4": 9}',
        '{"weight": {"4": 9, "1": 1, "2": 1, "3": 1.5}}',
        "[1, 1, 1.5, 9]",
        "[[1, 1], [2, 1], [3, 1.5], [4, 9]]",
        "{1: 1, 2: 1, 3: 1.5, 4: 9}",
        "1 1 1.5 9\n",
        ",0\n1,1\n2,1\n3,1.5\n4,9\n",
    ],
)
def test_weights(read, weights):
    graph = read(NUMBERED, weights)
    assert (graph.num_vertices, mwc.solve(graph).weight) == (4, 10.5)


def test_a_long_weighted_list_whose_first_rows_all_start_differently(read):
    pairs = [(tail, head) for head in (0, 1) for tail in range(2, 100)]
    assert read(lines("{} {} 1{row}", pairs)).num_edges == len(pairs)


def test_a_missing_library_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(mwc.InputError, match=r"\[formats\]"):
        read("graph [ ]")
    assert data_of(read(NUMBERED)).format == "edgelist"


def test_importing_networkx_loads_nothing_large():
    code = "import networkx, sys; assert 'mwc_gpu' in sys.modules and 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "content",
    [
        "4\n1 1 1 9\n" + SQUARE,
        '{"edges": [[0, 1], [0, 2], [1, 2], [2, 3], [1, 0]], "weights": [1, 1, 1, 9]}',
        '{"edges": [["a", "b"], ["c", "d"]], "weights": {"d": 9, "a": 1, "b": 1, "c": 1}}',
        '{"nodes": [7, 8, 9], "edges": [[7, 8]], "weights": [1, 1, 10]}',
    ],
)
def test_weights_beside_the_edges(read, content):
    assert mwc.solve(read(content)).weight == 10


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("ann,1.5\nbob,2.5\n", "file of weights"),
        ("0 1 1 0 1\n1 0 1 0 0\n1 1 0 1 1\n", "--format matrix"),
        ("# Nodes: 9\na b\nb c\n", "counts 9 nodes"),
        (SQUARE + "2 2 3 1\n", "line 5, .* left out"),
        ('{"edges": [[1, 2]], "costs": [1, 2]}', "'costs' was not read"),
        ('{"edges": [[1, 2], [2, 3]], "weights": [5, 5]}', "edge weights"),
    ],
)
def test_what_is_not_used_is_named(read, content, note):
    with pytest.warns(UserWarning) as notes:
        read(content)
    assert any(re.search(note, str(one.message)) for one in notes)


def test_every_kind_of_edge_list_comes_back_as_its_graph(read):
    for case in edge_lists(seed=0, count=3000):
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            graph = data_of(read(case.text))
        if not case.matches(graph.label_list(), *graph.adjacency.pairs()):
            assert not case.is_plain, case.kind
            assert any("pass --columns" in str(note.message) for note in notes), case.kind


@pytest.mark.parametrize("folder", ["inputs", "exports", "layouts"])
def test_public_tables(public, folder, monkeypatch, capsys):
    monkeypatch.chdir(public / folder)
    warnings.simplefilter("always")
    for row in table("expected.tsv"):
        status = main(["solve", row["file"], *row["flags"].removesuffix("-").split()])
        printed = capsys.readouterr()
        if f"weight       {row['weight']}\n" in printed.out:
            assert printed.err.count("mwc: read ") == 1
        else:
            assert row["outcome"] != "read", (row, printed.err)
            assert status or re.search("warning: .*--(columns|format|weights) ", printed.err), row
