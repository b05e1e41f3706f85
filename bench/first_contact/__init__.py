"""Tries a real GPU for the first time, in under 9 minutes, and writes a report fit for the manual.

It needs no network, pip or make. Each stage is a process with a timeout, so a fault or a hang loses
only that stage. FOLDER gets report.md and one log for each stage.
"""

import argparse
import contextlib
import datetime
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
REPORTED = "REPORT "  # opens the lines of a stage's output that go into the report
FAILED = "FAILED"  # in such a line, it fails the stage
_PROBE = "import cupy; print(cupy.__version__); assert cupy.cuda.runtime.getDeviceCount()"
_PROBE_SECONDS = 15
_QUOTED_LINES = 12  # of the log of a stage that ended badly


class Stage(NamedTuple):
    title: str
    seconds: int  # and whatever the earlier stages have left over
    rehearsal_seconds: int  # the emulator needs g++, and may have only two cores to compile on


STAGES = {
    "compile": Stage("Versions and compiling", 70, 240),
    "doctor": Stage("Self-check, and a step of the Lovász bound", 30, 30),
    "races": Stage("Searches that fill the device", 80, 45),
    "sanitizer": Stage("compute-sanitizer", 80, 30),
    "tests": Stage("The device's tests", 100, 100),
    "timings": Stage("Timings", 125, 40),
    "profile": Stage("ncu", 30, 30),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, metavar="FOLDER")
    parser.add_argument(
        "--rehearse", action="store_true", help="on the emulator, at a small size, with no timings"
    )
    parser.add_argument("--stages", nargs="+", choices=STAGES, default=list(STAGES))
    parser.add_argument("--timeout", type=float, help="seconds for each stage, in place of its own")
    options = parser.parse_args()
    environment = _environment(options.rehearse)
    if not options.rehearse and (reason := _refusal(environment)):
        parser.error(f"{reason}; to try every stage on the emulator, add --rehearse")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"{options.out}: {error.strerror}")
    outcomes, sections, deadline = dict[str, str](), list[str](), time.monotonic()
    for name in options.stages:
        stage, log = STAGES[name], options.out / f"{name}.log"
        deadline += stage.rehearsal_seconds if options.rehearse else stage.seconds
        seconds = options.timeout or deadline - time.monotonic()
        ending = _run(name, seconds, log, environment, options.rehearse)
        outcomes[name], section = _summary(ending, log.read_text("utf-8", "replace").splitlines())
        sections.append(f"## {stage.title}\n\n{section}\n")
        print(f"{name}: {outcomes[name]}", flush=True)
        # After each stage, in case the machine is taken away before the last.
        report = "\n".join([_opening(outcomes, options.rehearse), *sections])
        (options.out / "report.md").write_text(report, encoding="utf-8")
    print(f"\n{report}")
    sys.exit(any(outcome != "passed" for outcome in outcomes.values()))


def _environment(is_rehearsal: bool) -> dict[str, str]:
    paths = [str(ROOT), os.environ.get("PYTHONPATH", "")]
    if is_rehearsal:
        paths.insert(0, str(ROOT / "tests" / "emulator"))
    changes = {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}
    return os.environ | changes | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


def _refusal(environment: dict[str, str]) -> str | None:
    """Return why no physical GPU is at hand, or None if one may be."""
    try:
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE],
            env=environment,
            capture_output=True,
            text=True,
            timeout=_PROBE_SECONDS,
        )
    except subprocess.TimeoutExpired:  # a slow first import; the stages will tell
        return None
    if "emulator" in probe.stdout:
        return "`import cupy` finds the emulator, whose times mean nothing"
    if probe.returncode:
        return f"CuPy finds no GPU ({probe.stderr.strip().rpartition(chr(10))[2]})"
    return None


def _run(
    name: str, seconds: float, log: Path, environment: dict[str, str], is_rehearsal: bool
) -> int | None:
    """Run a stage into its log. Return its exit status, or None if it ran out of time."""
    command = [sys.executable, "-m", "bench.first_contact.stages", name, f"--seconds={seconds}"]
    with open(log, "wb") as output:
        process = subprocess.Popen(
            [*command, "--rehearse"] if is_rehearsal else command,
            cwd=ROOT,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        return process.wait(seconds)
    except subprocess.TimeoutExpired:
        return None
    finally:
        # With all that it has started. It is not waited for: a hung driver may never let it go.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def _summary(status: int | None, log: list[str]) -> tuple[str, str]:
    """Return a stage's outcome, and its section of the report."""
    lines = [line.removeprefix(REPORTED) for line in log if line.startswith(REPORTED)]
    if status == 0:
        return FAILED if any(FAILED in line for line in lines) else "passed", "\n".join(lines)
    outcome = "TIMED OUT" if status is None else f"{FAILED} with exit status {status}"
    rest = [line for line in log if not line.startswith(REPORTED)][-_QUOTED_LINES:]
    return outcome, "\n".join([*lines, "", f"**{outcome}.** Its log ends:", "```", *rest, "```"])


def _opening(outcomes: dict[str, str], is_rehearsal: bool) -> str:
    title = "Rehearsal on the emulator" if is_rehearsal else "First contact with a GPU"
    method = f"`python3 -m bench first_contact`, on {datetime.date.today()}."
    if is_rehearsal:
        method += " Nothing here ran on a GPU, so it has no timings."
    rows = "".join(f"| {name} | {outcome} |\n" for name, outcome in outcomes.items())
    return f"# {title}\n\n{method}\n\n| stage | outcome |\n| --- | --- |\n{rows}"
