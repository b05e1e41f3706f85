"""Brings the outline of an earlier checkpoint up to the current version."""

from typing import Any


def from_version_1(outline: dict[str, Any]) -> dict[str, Any]:
    """Version 1 told the strategies apart by which of their tables were present."""
    outline["strategy"] = outline["algorithm"]
    if part := outline["part"]:
        for component in part["raw"] + part["ready"]:
            component["runs"] = [_run_from_version_1(run) for run in component["runs"]]
    return outline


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
        "share": 1 / run["handicap"],
        "peak_work": run["mass"],
    }
