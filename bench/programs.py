"""Other solvers that are programs of their own. Each is run only if it is found on the PATH."""

import hashlib
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import mwc_gpu as mwc
from bench.common import timed
from mwc_gpu.formats.writers import write_graph
from mwc_gpu.model.graph import data_of

Outcome = tuple[float, int] | None  # seconds and weight; None if time ran out


@dataclass(frozen=True)
class Program:
    name: str
    source: str
    command: str  # with {} for a DIMACS file
    weight: str  # a pattern in its output
    seconds: str = ""  # one whose groups add up to its own time; else reading is timed too
    unit: float = 1  # of that time, in seconds
    max_total: int = 2**63  # of the weights
    is_for_pace: bool = False  # whether it reads PACE's format, and prints the size of a cover

    @property
    def path(self) -> str | None:
        return shutil.which(self.command.split()[0])

    @property
    def version(self) -> str:
        """None of them prints one, so the program's digest stands for it."""
        return "SHA-256 " + hashlib.sha256(Path(self.path or "").read_bytes()).hexdigest()[:12]

    def __call__(self, graph: mwc.Graph, limit: float) -> Outcome:
        data = data_of(graph)
        if sum(data.values().tolist()) >= self.max_total:
            return None
        with tempfile.TemporaryDirectory() as folder:
            path = f"{folder}/graph.clq"
            is_plain = bool((data.values() == 1).all())  # some read no weights
            write_graph(replace(data, weights=None) if is_plain else data, path)
            if self.is_for_pace:
                edges = np.column_stack(data.adjacency.pairs()) + 1
                np.savetxt(path, edges, "%d", header=f"p td {data.size} {len(edges)}", comments="")
            command = [word.format("graph.clq") for word in self.command.split()]
            try:
                seconds, done = timed(
                    lambda: subprocess.run(
                        command, capture_output=True, text=True, timeout=limit, cwd=folder
                    )
                )
            except subprocess.TimeoutExpired:
                return None
        if not (weights := re.findall(self.weight, done.stdout)):
            print(f"{self.name} ended with no answer, and status {done.returncode}")
            return None
        if self.seconds and (own := re.search(self.seconds, done.stdout)):
            seconds = max(self.unit * sum(map(float, own.groups())), 1e-3)
        return seconds, data.size - int(weights[-1]) if self.is_for_pace else int(weights[-1])


CLIQUER = Program(
    "Cliquer", "Debian's package cliquer", "cliquer -q -q {}", r"weight=(\d+)", max_total=2**31
)
WEIGHTED = (
    Program(
        "Trimble",
        "github.com/jamestrimble/max-weight-clique, branch unitpropagation",
        "colour_order -q -o -3 {}",
        r"Weight of max clique: (\d+)",
        r"Time: +(\d+)",
        unit=1e-3,
    ),
    Program(
        "TSM-MWC",
        "Jiang, Li, Liu and Manyà's, as kept in github.com/yuansuny/mwc",
        "tsm-mwc {}",
        r"max_weight (\d+)",
        r"init_time ([\d.]+) search_time ([\d.]+)",
    ),
    *(
        Program(
            f"OTClique {size}",
            "github.com/jamestrimble/modified-OTClique-using-long-long-int",
            f"otclique {{}} {size}",
            r"Maximum weight = (\d+)",
            r"(\d+)\s*\Z",
            unit=1e-3,
        )
        for size in (20, 24)
    ),
    CLIQUER,
)
UNWEIGHTED = tuple(
    Program(
        f"CliSAT {order}",
        "github.com/psanse/CliSAT, release of April 2022",
        f"CliSAT {{}} 100000 {order}",
        r"omega:(\d+)",
        r"ts\(s\):([\d.e-]+)\s+tp\(s\):([\d.e-]+)",
    )
    for order in (1, 2)
)
WE_GOT_YOU_COVERED = Program(
    "WeGotYouCovered",
    "github.com/KarlsruheMIS/pace-2019",
    "vc_solver {}",
    r"VC size:\s+(\d+)",
    is_for_pace=True,
)
