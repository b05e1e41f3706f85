"""Tables in layouts that we do not know: each is read rightly, or a warning shows what was read."""

import warnings

import pytest

import mwc_gpu as mwc

K4 = "1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n"
DOUBTFUL = {
    "lists in a cell": "a\t[b, c]\nb\t[a, c]\nc\t[a, b]\n",
    "lists joined by bars": "x,y|z\ny,x|z\nz,x|y\n",
    "pairs on a line": "a-b a-c\nb-c c-d\nb-d a-d\n",
    "torn brackets": 'a,"[b"\nb,"[c"\nc,"[a"\n',
    "bare counts": f"#9 6\n{K4}",
    "a count in words": f"% a graph with 9 vertices\n{K4}",
    "a count by its letter": f"# n = 9\n{K4}",
    "weights before edges": "3 2\n1 7\n2 8\n3 9\n1 2\n2 3\n",
    "a crosstab": "u,1,2,3\n0,1,1,0\n1,0,1,0\n2,0,0,1\n",
    "nested weights": '{"nodes": [{"id": 1, "data": {"cost": 2}}, {"id": 2, "data": {"cost": 3}}],'
    '"links": [{"source": 1, "target": 2}]}',
}
CLEAN = {
    "a grid of pairs": ("(0, 0) (0, 1)\n(0, 0) (1, 0)\n(0, 1) (1, 1)\n(1, 0) (1, 1)\n", 2),
    "double names": ("source,target\nAnn-Marie,Jean-Paul\nJean-Paul,Bo\nBo,Ann-Marie\n", 3),
    "counts that fit": (f"% 6 4 4\n{K4}", 4),
    "a year": (f"# 2024\n{K4}", 4),
    "hyphens": ("u1-u2\nu2-u3\nu1-u3\nu3-u4\n", 3),
    "a diagonal of NA": (",a,b,c\na,NA,1,0\nb,1,NA,1\nc,0,1,NA\n", 2),
    "yes and no": (",a,b,c\na,no,yes,no\nb,yes,no,yes\nc,no,yes,no\n", 2),
}


def read(text, tmp_path):
    (path := tmp_path / "table.txt").write_text(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return mwc.read(path), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", DOUBTFUL)
def test_what_looks_like_no_graph_is_shown(name, tmp_path):
    (doubt,) = [text for text in read(DOUBTFUL[name], tmp_path)[1] if "first edges" in text]
    assert "' to '" in doubt and ("--format" in doubt or "--weights" in doubt)


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_table_is_read_in_silence(name, tmp_path):
    graph, said = read(CLEAN[name][0], tmp_path)
    assert (mwc.solve(graph).weight, said) == (CLEAN[name][1], [])


def test_a_lower_triangle_and_plinks_table_are_read(tmp_path):
    triangle = ",a,b,c,d\na,,,,\nb,1,,,\nc,1,1,,\nd,0,0,1,\n"
    linkage = "CHR_A BP_A SNP_A CHR_B BP_B SNP_B R2\n1 10 a 1 20 b .9\n1 10 a 1 30 c .9\n"
    assert mwc.solve(read(triangle, tmp_path)[0]).vertices == ("a", "b", "c")
    assert mwc.solve(read(linkage, tmp_path)[0], complement=True).vertices == ("b", "c")


def test_no_public_file_is_doubted(public):
    folders = "formats", "inputs", "exports", "instances/small"
    paths = [path for folder in folders for path in (public / folder).iterdir()]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for path in paths:
            if path.name not in ("expected.tsv", "README.md"):
                try:
                    mwc.read(path)
                except mwc.InputError:
                    continue
    assert [one.message for one in caught if "first edges" in str(one.message)] == []
