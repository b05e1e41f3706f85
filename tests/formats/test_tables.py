"""Unless it says otherwise, each sample is a triangle with a fourth vertex hanging on it."""

import subprocess
import sys

import pytest

import mwc_gpu as mwc
from mwc_gpu.cli import main
from mwc_gpu.model.graph import data_of
from tests.support import table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PAIRS = [("a", "b"), ("a", "c"), ("b", "c"), ("c", "d")]
NUMBERED = "1 2\n1 3\n2 3\n3 4\n"
LETTERS = tuple("abc")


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
        ("weight,x1,x2\n" + lines("0.5,{},{}"), 4, LETTERS),
        ("a: b c\nb: c\nc: d\ne:\n", 5, LETTERS),
        ("a b c\nb c\nc d\nd\ne\n", 5, LETTERS),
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
        ("1 .2 .3\n.2 1 .4\n.3 .4 1\n", {"format": "matrix"}, 3),
    ],
)
def test_two_readings_are_refused_and_a_flag_settles_it(read, content, options, edges):
    with pytest.raises(mwc.InputError, match=f"graph.*--{next(iter(options))} "):
        read(content)
    assert read(content, **options).num_edges == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("6 9\n" + NUMBERED.replace("\n", " 1\n"), "line 1: .*9 edges, but 4"),
        ("3\n" + NUMBERED, "line 1: 3 does not fit"),
        ("0 1 1 0 1\n1 0 1 0 0\n1 1 0 NA 1\n" + "0 0 0 0 0\n" * 2, "line 3: .*0 for no edge"),
        ("ann,1.5\nbob,2.5\n", "file of weights"),
        ("0 1 1 0 1\n1 0 1 0 0\n1 1 0 1 1\n", "--format matrix"),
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


def test_public_inputs(public, monkeypatch, capsys):
    monkeypatch.chdir(public / "inputs")
    for row in table("expected.tsv"):
        status = main(["solve", row["file"], *row["flags"].removesuffix("-").split()])
        printed = capsys.readouterr()
        if status:
            assert row["outcome"] != "read", printed.err
        else:
            assert f"weight       {row['weight']}\n" in printed.out, row
            assert printed.err.count("mwc: read ") == 1
