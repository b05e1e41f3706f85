"""Tries a wheel as a new user would: with an empty home folder, on a graph of each strategy.

It must compile nothing, and search as this checkout does. To try another processor, give
--python "qemu-x86_64 -cpu Haswell PYTHON", or the like; that Python needs NumPy and llvmlite.
"""

import argparse
import compileall
import json
import shlex
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import mwc_gpu as mwc
from bench import conflict_families, families, other_families
from bench.common import Table, check, generated, graph_of, timed
from mwc_gpu.formats.writers import write_graph
from mwc_gpu.model.graph import data_of

_EXAMPLE = Path(__file__).parents[1] / "examples" / "random.clq"
_TIMED = (280, 0.9, 200), (300, 0.7, 1), (900, 0.5, 200)  # vertices, density, greatest weight


def cases() -> dict[str, tuple[mwc.Graph, list[str]]]:
    def conflicts(edges: Any) -> tuple[mwc.Graph, list[str]]:
        return conflict_families.weighted(edges, 200, 0), ["--complement"]

    return {
        "random": (generated(150, 0.9), []),
        "equal weights": (generated(150, 0.8, 1), []),
        "the paper's": (generated(90, 0.8), ["--algorithm", "colour-class"]),
        "low density": (generated(700, 0.4), []),
        "packing": (graph_of(families.assessment(25, 30, 0)), []),
        "code": (graph_of(families.code(14, 4, 7, 5, 2, 4)), []),
        "constraints": (graph_of(other_families.hidden_sets(40, 8, 0.85, 0)), []),
        "mesh": conflicts(conflict_families.mesh(1000, 0)),
        "sparse": conflicts(conflict_families.uniform(170, 6, 0)),
        "irreducible": (
            conflicts(conflict_families.uniform(2000, 10, 0))[0],
            ["--complement", "--time-limit", "1"],
        ),
    }


def solve(python: list[str], site: Path, home: Path, *arguments: object) -> Any:
    command = [*python, "-m", "mwc_gpu", "solve", "--json", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=site, env={"HOME": str(home)}, capture_output=True, text=True
    )
    if done.returncode or "compiling" in done.stderr:
        raise SystemExit(f"FAILED: {done.stderr}")
    return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    parser.add_argument("--python", type=shlex.split, default=[sys.executable])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        site, home, path = Path(scratch, "site"), Path(scratch, "home"), Path(scratch, "graph.clq")
        zipfile.ZipFile(options.wheel).extractall(site)
        compileall.compile_dir(site, quiet=1)  # as pip does
        table = Table("graph", "status", "strategy", "nodes", "nodes of this checkout")
        for name, (graph, flags) in cases().items():
            write_graph(replace(data_of(graph), labels=range(1, graph.num_vertices + 1)), str(path))
            arguments = path, "--threads", 1, *flags
            found = solve(options.python, site, home, *arguments)
            own = _own(*arguments)
            check(
                name,
                max(found["weight"], own["weight"]),
                min(max(found["weight"], own["weight"]), found["upper_bound"], own["upper_bound"]),
            )
            stats = found["stats"]
            table.add(
                name, found["status"], stats["strategy"], stats["nodes"], own["stats"]["nodes"]
            )
        if options.python == [sys.executable]:
            _report_times(partial(solve, options.python, site, home), path)


def _own(*arguments: object) -> Any:
    return solve([sys.executable], _EXAMPLE.parents[1], Path.home(), *arguments, "--quiet")


def _report_times(shipped: Callable[..., Any], path: Path) -> None:
    """Medians of ratios between runs made back to back."""
    numba = partial(subprocess.run, [sys.executable, "-c", "import numba"])
    ratios = [timed(partial(shipped, _EXAMPLE))[0] / timed(numba)[0] for _ in range(15)]
    print(f"\nA first `mwc solve` over `import numba`: {median(ratios):.2f}")
    for shape in _TIMED:
        write_graph(data_of(generated(*shape)), str(path))
        pairs = [
            [run(path, "--threads", 1)["stats"]["seconds"] for run in (shipped, _own)]
            for _ in range(7)
        ]
        ratio = median(first / second for first, second in pairs)
        print(f"The wheel's search time over this checkout's, on G{shape}: {ratio:.2f}")


if __name__ == "__main__":
    main()
