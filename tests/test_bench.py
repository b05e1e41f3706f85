from bench import graphs
from mwc_gpu import read, solve
from tests.support import run


def test_public_graphs_are_found_in_clones_by_name(tmp_path):
    (clone := tmp_path / "clone" / "deep").mkdir(parents=True)
    (clone / "DSJC1000.5.clq").write_text("p edge 3 1\ne 1 2\n")
    (clone / "063.wclq").write_text(run("generate", "--vertices", 1, "--density", 0).stdout)
    (clone / "san1000.clq").write_text("p edge 3 1\nn 1 9\ne 1 2\n")
    missing = graphs.copy_public(tmp_path / "made", [clone.parent])
    assert "speed/C250.9" in missing and "speed/kidney-063" not in missing
    names = "speed/DSJC1000_5", "speed/san1000", "unweighted/san1000"
    assert [solve(read(tmp_path / "made" / f"{name}.clq.xz")).weight for name in names] == [
        5,
        10,
        2,
    ]
