"""Brings an earlier checkpoint up to the current version."""

from typing import Any

import numpy as np

from mwc_gpu.model.bits import Array
from mwc_gpu.presolve.conflict.lifting import STANDS_FOR, TAKE_UNLESS


def from_version_1(outline: dict[str, Any], words: Array) -> tuple[dict[str, Any], Array]:
    """Version 1 told the strategies apart by which of their tables were present."""
    outline["strategy"] = outline["algorithm"]
    if part := outline["part"]:
        for component in part["raw"] + part["ready"]:
            component["runs"] = [_run_from_version_1(run) for run in component["runs"]]
        if part["log"]:
            start, (length,) = part["log"]
            log = _log_from_version_1(words[start : start + length].tolist())
            part["log"], words = [len(words), [len(log)]], np.append(words, log)
    return outline, words


def _log_from_version_1(old: list[int]) -> Array:
    """Rewrite a lifting log whose entries, of four kinds, ended in their count and kind."""
    take_unless, imply, fold = range(3)
    entries = []  # in the order of lifting
    while old:
        kind, count = old.pop(), old.pop()
        vertex, *others = old[-count:]
        del old[-count:]
        if kind in (imply, fold):
            entries.append([vertex, *others, len(others) << 1 | STANDS_FOR])
        if kind in (take_unless, fold):
            entries.append([vertex, *others, len(others) << 1 | TAKE_UNLESS])
        elif kind != imply:
            entries += [[taken, TAKE_UNLESS] for taken in (vertex, *others)]
    return np.array([word for entry in reversed(entries) for word in entry], np.int64)


def _run_from_version_1(run: dict[str, Any]) -> dict[str, Any]:
    name, arrays, values = "splitting", {}, {}
    if rounds := run["rounds"]:
        name, arrays = "russian-doll", {"ceilings": rounds["ceilings"]}
        values = {"least": rounds["least"], "unopened": run["opened"]}
    elif run["classes"]:
        name, arrays, values = "colour-class", run["classes"], {"unopened": run["opened"]}
    elif run["most"]:
        name, values = "lp", {"max_vertices": run["most"]}
    return {
        **{key: run[key] for key in ("problem", "subproblems", "best", "spent")},
        "strategy": name,
        "arrays": arrays,
        "values": values,
        "lower_bound": run["floor"],
        "peak_work": run["mass"],
    }
