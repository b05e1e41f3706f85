"""What was released keeps working. These lists may grow, and must never shrink or change."""

import copy
import dataclasses
import inspect
import json
import pickle
import weakref
from pathlib import Path

import pytest

import mwc_gpu as mwc
from mwc_gpu.cli import main
from mwc_gpu.cli.arguments import parser

SEARCH = {"complement": False, "algorithm": "auto", "backend": "auto", "threads": None, "seed": 0}
LIMITS = "time_limit min_weight stop_at initial progress checkpoint client"
# Each function's positional parameters, and the defaults of all that are optional.
FUNCTIONS = [
    (mwc.solve, "graph weights", SEARCH | dict.fromkeys(f"weights {LIMITS}".split())),
    (mwc.cliques, "graph weights", SEARCH | dict.fromkeys(["weights", "top", "min_weight"])),
    (mwc.read, "path format weights", {"format": None, "weights": None}),
    (mwc.Graph.from_edges, "edges weights", {"weights": None}),
    (mwc.solve, "graph", {"required": None, "gap": None}),
    (mwc.solve, "graph", {"proof": None}),
    (mwc.vertex_cover, "graph", {"proof": None}),
    (mwc.vertex_cover, "graph weights", SEARCH | dict.fromkeys(["required", "gap", "time_limit"])),
    (
        mwc.iter_cliques,
        "graph weights",
        {"min_weight": None, "required": None, "complement": False},
    ),
    (mwc.read, "path format weights columns", {"columns": None}),
    (mwc.Graph.from_sets, "sets weights", {"weights": None}),
    (mwc.vertex_cover, "graph", dict.fromkeys(LIMITS.replace("min_weight", "").split())),
    (mwc.cliques, "graph", {"required": None}),
    (mwc.Graph.from_edges, "edges", {"num_vertices": None}),
    (mwc.solve, "graph", dict.fromkeys(["max_size", "costs", "budget"])),
    (mwc.cliques, "graph", dict.fromkeys(["max_size", "time_limit"])),
    (mwc.iter_cliques, "graph", {"max_size": None}),
    (mwc.Graph.from_blocks, "blocks weights", {"weights": None}),
    (mwc.Result, "vertices weight upper_bound status stats", {}),
    (mwc.Interrupted, "result", {}),
]
READING = "--format dimacs --weights unit"
SEARCHING = (
    "--json --complement --algorithm color-class --backend cpu --threads 1 --min-weight 1.5 "
    "--seed 1 --quiet"
)
COMMANDS = [
    f"solve FILE {READING} {SEARCHING} --time-limit 1.5 --stop-at 2.5 --checkpoint C "
    "--scheduler S --plot P.png",
    f"cliques FILE {READING} {SEARCHING} --top 2",
    f"info FILE {READING} --json",
    f"verify FILE RESULT {READING} --complement",
    "generate --vertices 5 --density 0.5 --max-weight 9 --seed 1",
    f"convert FILE OUT {READING}",
    "doctor",
    "doctor --benchmark",
    "solve FILE --proof PATH --verbose",
    "cover FILE --proof PATH --verbose",
    "solve FILE --columns A,B --require A --require B --gap 0.1",
    "cliques FILE --all --require A",
    "solve FILE --verbose",
    "solve FILE --max-size 3 --costs C --budget 2.5",
    "cliques FILE --max-size 3 --time-limit 1.5",
    "cover FILE --verbose --complement --stop-at 1 --checkpoint C --plot P.png --columns 1,2",
    f"cover FILE {READING} --json --time-limit 1 --gap 0.1 --require A",
]
STORED = Path(__file__).parent / "checkpoint" / "released"
GRAPH = str(STORED / "graph.clq")


@pytest.mark.parametrize(("function", "positional", "defaults"), FUNCTIONS)
def test_arguments(function, positional, defaults):
    signature, names = inspect.signature(function), positional.split()
    assert list(signature.bind(*names).arguments.items()) == [(name, name) for name in names]
    signature.bind(**dict.fromkeys(names) | defaults)
    assert {name: signature.parameters[name].default for name in defaults} == defaults


def test_names_and_attributes():
    released = "DeviceError Graph InputError Interrupted MwcError Result cliques read solve"
    released += " iter_cliques vertex_cover Cover MaximalClique Stats"
    assert set(released.split()) <= set(mwc.__all__) <= set(dir(mwc))
    assert issubclass(mwc.InputError, ValueError) and issubclass(mwc.InputError, mwc.MwcError)
    assert issubclass(mwc.DeviceError, mwc.MwcError)
    assert issubclass(mwc.Interrupted, KeyboardInterrupt)
    graph = mwc.Graph.from_edges([("a", "b")])
    assert (graph.num_vertices, graph.num_edges) == (2, 1)
    result, (clique,) = mwc.solve(graph), mwc.cliques(graph)
    assert (result.vertices, result.weight) == (clique.vertices, clique.weight) == (("a", "b"), 2)
    assert (result.upper_bound, result.status, result.optimal) == (2, "optimal", True)
    stats = result.stats
    assert (stats.algorithm, stats.backend, stats.launches) == ("splitting", "cpu", 0)
    assert (type(stats.nodes), type(stats.seconds)) == (int, float)


@pytest.mark.parametrize("line", COMMANDS)
def test_flags(line):
    assert parser().parse_args(line.split()).command.__name__ == line.split()[0]


def test_json_keys(capsys):
    def printed(*arguments):
        assert main([*arguments, GRAPH, "--json"]) == 0
        return json.loads(capsys.readouterr().out.splitlines()[0])

    result, stored = printed("solve"), json.loads((STORED / "v1-result.json").read_text())
    for now, then in ((result, stored), (result["stats"], stored["stats"])):
        assert all(type(now[key]) is type(value) for key, value in then.items())
    assert result["weight"] == stored["weight"]
    assert result["stats"]["strategy"] == "splitting"
    assert {"vertices", "weight", "lower_bound", "status", "stats"} <= set(printed("cover"))
    assert {"vertices", "weight"} <= set(printed("cliques"))
    assert {"format", "vertices", "edges", "density"} <= set(printed("info"))


def test_the_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"mwc {mwc.__version__}\n"


def test_a_released_result_file_still_verifies():
    assert main(["verify", GRAPH, str(STORED / "v1-result.json")]) == 0


@dataclasses.dataclass(frozen=True)
class Noted(mwc.MaximalClique):
    note: str


def test_a_listed_clique_is_still_an_ordinary_frozen_dataclass():
    (clique,) = mwc.cliques(mwc.Graph.from_edges([("a", "b")], {"a": 1, "b": 2}))
    fields = {"vertices": ("a", "b"), "weight": 3}
    released = (
        b"\x80\x02cmwc_gpu.model.result\nMaximalClique\nq\x00)\x81q\x01}q\x02(X\x08\x00\x00\x00"
        b"verticesq\x03X\x01\x00\x00\x00aq\x04X\x01\x00\x00\x00bq\x05\x86q\x06X\x06\x00\x00\x00"
        b"weightq\x07K\x03ub."
    )
    assert vars(clique) == dataclasses.asdict(clique) == fields
    assert pickle.loads(released) == weakref.ref(clique)() == mwc.MaximalClique(**fields)
    for one in clique, Noted(**fields, note="mine"):
        assert pickle.loads(pickle.dumps(one)) == copy.deepcopy(one) == copy.copy(one) == one
    with pytest.raises(dataclasses.FrozenInstanceError):
        clique.weight = 4
    object.__setattr__(clique, "note", "mine")
    vars(clique)["rank"] = 1
    assert (clique.note, clique.rank) == ("mine", 1)
    assert vars(pickle.loads(pickle.dumps(clique))) == {**fields, "note": "mine", "rank": 1}
    assert vars(Noted(**fields, note="mine")) == {**fields, "note": "mine"}
