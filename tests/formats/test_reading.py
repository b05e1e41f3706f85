"""Each sample is the triangle 1 2 3 with vertex 4 hanging on 3, unless it says otherwise."""

import bz2
import gzip
import io
import lzma
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import mwc_gpu as mwc
from mwc_gpu.formats import source
from mwc_gpu.model.graph import data_of
from tests.support import random_case, table

DIMACS = "c a comment\np edge 4 4\nn 1 5\nn 2 6\nn 3 7\ne 1 2\ne 1 3\ne 2 3\ne 3 4\n"
EDGES = "1 2\n1 3\n2 3\n3 4\n"
NAMES = "source,target\nZoë,b b\nZoë,007\nb b,007\n007,d\n"
GRAPHML = """<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="node" attr.name="weight"><default>2</default></key><graph edgedefault="undirected">
<node id="a"><data key="w">1.5</data></node><node id="b"/><node id="c"/><node id="d"/>
<edge source="a" target="b"/><edge source="a" target="c"/><edge source="b" target="c"/>
<edge source="c" target="d"/></graph></graphml>"""
BINARY = b"17\np edge 4 4\nn 1 5\n\x00\x80\xc0\x20"
SAMPLES = [
    (DIMACS, "dimacs", (1, 2, 3), 18, None),
    (DIMACS.upper().replace("\n", " \n\n"), "dimacs", (1, 2, 3), 18, None),
    ("My graph\n" + DIMACS.replace("edge", "col"), "dimacs", (1, 2, 3), 18, None),
    (DIMACS.replace("n 3 7", "v 3 50"), "dimacs", (1, 2, 3), 61, None),
    (DIMACS + "n 4 5000000000\nf 1 2\n", "dimacs", (3, 4), 5000000007, None),
    (DIMACS.replace("n 1 5", "n 1 5,25"), "dimacs", (1, 2, 3), 18.25, None),
    (DIMACS.replace("e 1 2", "e 1 2 99"), "dimacs", (1, 2, 3), 18, "edge weights"),
    (DIMACS.replace("4 4", "4 9"), "dimacs", (1, 2, 3), 18, "says 9 edges"),
    (DIMACS.replace("4 4", "4 8"), "dimacs", (1, 2, 3), 18, None),
    (BINARY, "dimacs-binary", (1, 2, 3), 7, None),
    ("p tw 4 4\n" + EDGES, "pace", (1, 2, 3), 3, None),
    ("% comment\n5 4\n2 3\n1 3\n1 2 4\n3\n\n", "metis", (1, 2, 3), 3, None),
    ("6 4\n2 3\n1 3\n1 2 4\n3\n", "metis", (1, 2, 3), 3, None),
    ("4 4 10\n1 2 3\n1 1 3\n1 1 2 4\n9 3\n", "metis", (3, 4), 10, None),
    ("4 4 1\n2 9 3 9\n1 9 3 9\n1 9 2 9 4 9\n3 9\n", "metis", (1, 2, 3), 3, "edge weights"),
    (
        "%%MatrixMarket matrix coordinate pattern general\n4 4 4\n" + EDGES,
        "mtx",
        (1, 2, 3),
        3,
        "one way",
    ),
    ("4 4 4\n" + EDGES, "mtx", (1, 2, 3), 3, None),
    ("# Directed graph\n" + EDGES.replace(" ", "\t"), "edgelist", (1, 2, 3), 3, "one way"),
    (EDGES.replace("\n", " 0.5\n"), "edgelist", (1, 2, 3), 3, "edge weights"),
    (EDGES.replace("\n", " {}\n"), "edgelist", (1, 2, 3), 3, None),
    ("Friends;\n\nvon;nach\n" + EDGES.replace(" ", ";"), "edgelist", (1, 2, 3), 3, None),
    (",source,target\n0,1,2\n1,1,3\n2,2,3\n3,3,4\n", "edgelist", (1, 2, 3), 3, None),
    (NAMES, "edgelist", ("Zoë", "b b", "007"), 3, None),
    (
        "source,target,km\n-,-,km\n" + EDGES.replace(" ", ",").replace("\n", ",1\n"),
        "edgelist",
        (1, 2, 3),
        3,
        "edge weights",
    ),
    ("1.0 2.0\n1 3.000000e+00\n2 3\n3 4\n", "edgelist", (1, 2, 3), 3, None),
    (EDGES.replace("4", "x"), "edgelist", ("1", "2", "3"), 3, "'x' was read as a vertex"),
    (
        NAMES.replace("Zoë,007", "Zoe\u0308,007").replace(",d", ",ZOË"),
        "edgelist",
        ("Zoë", "b b", "007"),
        3,
        "different vertices",
    ),
    ("Cx\n", "graph6", (0, 1, 2), 3, None),
    (GRAPHML, "graphml", ("a", "b", "c"), 5.5, None),
]


@pytest.fixture
def read(tmp_path):
    def read(content, weights=None, format=None):
        for name, data in (("graph", content), ("weights", weights)):
            if data is not None:
                (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return mwc.read(tmp_path / "graph", format, weights and tmp_path / "weights")

    return read


def answer(graph):
    result = mwc.solve(graph)
    return result.vertices, result.weight


@pytest.mark.parametrize(("content", "format", "vertices", "weight", "note"), SAMPLES)
def test_dialects(read, content, format, vertices, weight, note):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        graph = read(content)
    assert (data_of(graph).format, graph.num_edges) == (format, 4)
    assert answer(graph) == (vertices, weight)
    assert [note in str(one.message) for one in notes] == ([True] if note else [])


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("text", [DIMACS, NAMES])
@pytest.mark.parametrize(
    "saved",
    [
        *(
            lambda text, code=code: text.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(lambda text, end=end: text.replace("\n", end) for end in ("\r\n", "\r", "\n\n")),
        *(
            lambda text, module=module: module.compress(text.encode())
            for module in (gzip, bz2, lzma)
        ),
        lambda text: text.rstrip(),
    ],
)
def test_as_people_save_them(read, text, saved):
    assert answer(read(saved(text))) == answer(read(text))


def test_terminal_colour_codes_do_not_pass_unnoticed(read):
    with pytest.warns(UserWarning) as warned:
        read("1 2\n\x1b[1;32m# edges\x1b[0m\n2 3\n")
    assert any("line 2 holds a terminal colour code" in str(each.message) for each in warned)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (DIMACS + "e 1 5\n", "line 10: vertex 5 is outside"),
        (DIMACS + "e 0 1\n", "line 10: vertex 0 is outside"),
        (DIMACS + "e 1\n", "line 10: an edge needs two"),
        (DIMACS + "e 1 x\n", "line 10: .*whole number, not 'x'"),
        (DIMACS + "n 4 nan\n", "line 10: bad weight"),
        (DIMACS + "n 4 1,234\n", "line 10: .*thousands"),
        (DIMACS + "n 1 6\n", "line 3: .*another weight"),
        (DIMACS + "what\n", "line 10: 'what' is not a DIMACS line"),
        (DIMACS + DIMACS, "line 11: a second 'p'"),
        (DIMACS[:-7], "line 8: the file is cut short"),
        ("e 1 2\ne 2 3\n", "line 1: .*before any 'p"),
        ("p edge 1000000000000 1\n", "line 1: .*past the limit"),
        ("p cnf 3 1\n1 2 0\n", "line 1: expected 'p edge"),
        (BINARY[:-1], "cut short"),
        (gzip.compress(DIMACS.encode(), mtime=0)[:-9], "cut short"),
        ("4 4\n2 3\n1 3\n1 2 4\n", "cut short"),
        ("%%MatrixMarket matrix coordinate pattern general\n4 4 5\n" + EDGES, "cut short"),
        ("%%MatrixMarket matrix coordinate pattern general\n4 5 4\n" + EDGES, "line 2: .*square"),
        (EDGES + EDGES + "5\n", "line 9: an edge needs two"),
        (GRAPHML[:-9], "line 5: bad XML"),
        (GRAPHML.replace('<node id="d"/>', ""), "line 5: .*'d'"),
        ("Cx\nCx\n", "one graph"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "binary data"),
    ],
)
def test_errors_name_the_file_line_and_cause(read, content, message):
    with pytest.raises(mwc.InputError, match=f"graph.*{message}"):
        read(content)


def test_a_file_that_expands_without_end(read, monkeypatch):
    monkeypatch.setattr(source, "FREE_EXPANSION_BYTES", 1 << 20)
    with pytest.raises(mwc.InputError, match="expands"):
        read(bz2.compress(b"1 2\n" * 10**6))


@pytest.mark.parametrize(
    ("weights", "weight"),
    [
        ("1 1\n2 1\n3 1.5\n4 9\n", 10.5),
        ("1\n1\n1.5\n9\n", 10.5),
        ("weight\n1\n1\n1,5\n9\n", 10.5),
        ("Prices\nid;weight\n4;1.009,5\n3;1\n2;1\n1;1\n", 1010.5),
        ('id,weight\n1,1\n2,1\n3,"1,5"\n4,9\n', 10.5),
        ("1 1,0\n2 1,0\n3 1,5\n4 9,0\n", 10.5),
        ("weight,id\n1,1\n1,2\n1.5,3\n9,4\n", 10.5),
        ("1.0 1\n2.0 1\n3.0 1\n4.0 9\nTotal 12\n", 10),
        ("id,colour,weight\n1,r,1\n2,g,1\n3,b,1\n4,r,9\n", 10),
    ],
)
@pytest.mark.filterwarnings("ignore:.*a total")
def test_weights_files(read, weights, weight):
    assert answer(read(EDGES, weights)) == ((3, 4), weight)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("1\n2\n3\n", "3 weights"),
        ("0 1\n1 1\n2 1\n3 1\n", "no weight for vertex '4'"),
        ("1 1\n2 1\n3 1\n4 1\n5 1\n", "line 5: '5' is not a vertex"),
        ("1 x\n2 1\n3 1\n4 1\n", "line 1: bad weight"),
        ("nan\n1\n1\n1\n", "line 1: bad weight"),
        ("1,5\n2,5\n1,25\n9,5\n", "decimal sign"),
    ],
)
def test_bad_weights_files(read, weights, message):
    with pytest.raises(mwc.InputError, match=f"weights.*{message}"):
        read(DIMACS, weights)


def test_a_weights_file_may_add_isolated_vertices_to_an_edge_list(read):
    with pytest.warns(UserWarning, match="isolated"):
        assert answer(read(EDGES, "1 1\n2 1\n3 1\n4 1\n7 50\n")) == ((7,), 50)


def test_conventional_weights(tmp_path):
    (path := tmp_path / "graph").write_text("p edge 201 2\nn 1 9\ne 199 200\ne 200 201\n")
    assert answer(mwc.read(path, weights="mod200")) == ((199, 200), 201)
    assert mwc.solve(path, "unit").weight == 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "write",
    [
        lambda matrix, file: np.save(file, matrix),
        lambda matrix, file: np.save(file, np.argwhere(matrix)),
        lambda matrix, file: np.savez_compressed(file, adjacency=np.triu(matrix)),
        *(
            lambda matrix, file, kind=kind: sparse.save_npz(file, kind(matrix))
            for kind in (sparse.csr_array, sparse.csc_matrix, sparse.coo_array)
        ),
        lambda matrix, file: scipy_io.mmwrite(file, sparse.coo_array(matrix * 1.5)),
        lambda matrix, file: scipy_io.mmwrite(file, matrix * 1.0),
        lambda matrix, file: scipy_io.mmwrite(file, np.triu(matrix) * 1),
        *(
            lambda matrix, file, writer=writer: writer(nx.from_numpy_array(matrix), file)
            for writer in (nx.write_graph6, nx.write_graphml, nx.write_edgelist)
        ),
    ],
)
def test_files_that_libraries_write(read, write):
    matrix, file = random_case(0, 70, 0.3).matrix, io.BytesIO()
    write(matrix, file)
    assert np.array_equal(
        data_of(read(file.getvalue())).adjacency.pairs(), np.triu(matrix).nonzero()
    )


@pytest.mark.parametrize("line", ["e {} {}", "{}\t{}", "{},{},0.5", " {}  {} "])
@pytest.mark.filterwarnings("ignore:.*edge weights")
def test_the_block_parser_on_numbers_of_every_length(read, line, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", 200)
    random, digits = np.random.default_rng(0), 6 if line[0] == "e" else 17
    pairs = 1 + random.integers(0, 10 ** random.integers(1, digits, (500, 2)))
    lines = [line.format(*pair) for pair in pairs]
    lines.insert(250, "% a comment")
    graph = data_of(read(f"p edge {10**5} 500\n" * (line[0] == "e") + "\n".join(lines)))
    found = set(zip(*map(graph.named, graph.adjacency.pairs()), strict=True))
    assert found == {(min(pair), max(pair)) for pair in pairs.tolist() if pair[0] != pair[1]}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fuzzed_files_give_a_graph_or_an_input_error(read):
    random, outcomes = np.random.default_rng(0), set()
    tokens = [
        b"0",
        b"-1",
        b"9" * 25,
        b"1e999",
        b"\n",
        b" ",
        b",",
        b";",
        b'"',
        b"%",
        b"\xff",
        b"\0",
        b"e",
        b"p",
        b"~",
        b"{}",
        b".",
    ]
    array, archive = io.BytesIO(), io.BytesIO()
    np.save(array, np.eye(3))
    sparse.save_npz(archive, sparse.csr_array(np.eye(3)), compressed=False)
    samples = [sample[:2] for sample in SAMPLES] + [
        (array.getvalue(), "npy"),
        (archive.getvalue(), "npz"),
    ]
    samples += [("id;weight\n1;1,5\n2;2\n3;3\n4;4\n", "weights"), ("1\n2.5\n3\n4\n", "weights")] * 2
    for content, format in samples * 150:
        data = bytearray(content.encode() if isinstance(content, str) else content)
        for at in random.integers(0, len(data), random.integers(1, 4)):
            data[at : at + random.integers(0, 4)] = tokens[
                random.integers(len(tokens))
            ] * random.integers(0, 2)
        try:
            if format == "weights":
                read(EDGES, bytes(data))
            else:
                read(bytes(data), format=format if random.random() < 0.5 else None)
            outcomes.add("read")
        except mwc.InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_public_files(public):
    for row in table(public / "formats" / "expected.tsv"):
        graph = mwc.read(public / "formats" / row["file"])
        result = mwc.solve(graph, complement=row["flags"] == "--complement")
        assert (graph.num_edges, result.optimal) == (int(row["edges"]), True), row
        assert result.weight == pytest.approx(float(row["weight"]), rel=1e-9), row
    assert len(mwc.cliques(public / "formats" / "TACE-AS_A.npz")) == 19


@pytest.mark.parametrize("algorithm", ["auto", "colour-class"])
def test_public_instances(public, algorithm):
    for row in table(public / "instances" / "small.tsv"):
        result = mwc.solve(
            public / "instances" / "small" / f"{row['name']}.clq.xz", algorithm=algorithm
        )
        assert (result.weight, result.optimal) == (int(row["optimum"]), True), row
