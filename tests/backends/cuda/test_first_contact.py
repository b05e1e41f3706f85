"""The two ways to try a GPU for the first time: the benchmark's command, and the notebook."""

import json
import os
import re
import subprocess
import sys

import pytest

from bench.first_contact.nvidia_tools import metrics_in
from mwc_gpu.cli import benchmark
from tests.conftest import EMULATED, EMULATOR
from tests.support import ROOT, on_posix

pytestmark = [on_posix, pytest.mark.skipif(not EMULATED, reason="it rehearses on the emulator")]

# Each process of the command runs this first. One stage hangs, and in the others a kernel is wrong.
_PLANTED = """
import sys, time
if sys.orig_argv[2:4] == ["bench.first_contact.stages", "sanitizer"]:
    time.sleep(600)
from mwc_gpu.backends.cuda.sources import CudaKernel
source = CudaKernel.source
CudaKernel.source = lambda self: source(self).replace("left <= budget", "left * 2 / 8 <= budget")
"""


def first_contact(folder, *arguments, path=""):
    command = [sys.executable, "-m", "bench", "first_contact", "--out", folder, *arguments]
    environment = os.environ | {"PYTHONPATH": str(path)}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(("path", "cause"), [(EMULATOR, "finds the emulator"), ("", "no GPU")])
def test_it_refuses_anything_but_a_gpu(path, cause, tmp_path):
    done = first_contact(tmp_path / "out", path=path)
    assert done.returncode == 2 and cause in done.stderr and not (tmp_path / "out").exists()


def test_a_short_rehearsal_passes_and_prints_no_timing(tmp_path):
    done = first_contact(tmp_path, "--rehearse", "--stages", "races", "timings", "profile")
    report = (tmp_path / "report.md").read_text()
    assert done.returncode == 0 and report.count("| passed |") == 3, done.stdout
    timings = report.partition("## Timings")[2]
    assert "| the longest burst | - |" in timings and not re.search(r"\| [\d.,]+ \|", timings)


def test_a_hang_and_a_wrong_kernel_are_reported_and_later_stages_run(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(_PLANTED)
    options = "--rehearse", "--timeout", "20", "--stages", "sanitizer", "doctor", "profile"
    done = first_contact(tmp_path / "out", *options, path=tmp_path)
    report = (tmp_path / "out" / "report.md").read_text()
    assert "| sanitizer | TIMED OUT |\n| doctor | FAILED |\n| profile | passed |" in report
    assert done.returncode == 1 and "failed its self-check" in report


def test_ncus_table_is_found_among_its_other_lines():
    output = """==PROF== Connected to process 7
"ID","Kernel Name","Metric Name","Metric Unit","Metric Value"
"0","expand_batch","launch__grid_size","","2,112"
"""
    assert metrics_in(output) == {"launch__grid_size": "2,112"}


@pytest.mark.parametrize("devices", [0, 1])
@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_notebook_runs_to_its_end(devices, machine, monkeypatch, tmp_path, capsys):
    matplotlib = pytest.importorskip("matplotlib")
    matplotlib.use("agg")
    machine.devices = devices
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(benchmark, "SHAPES", [(40, 0.8)])
    cells, names = json.loads((ROOT / "examples" / "colab.ipynb").read_text())["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert [result.optimal for result in names["results"].values()] == [True] * (1 + devices)
    assert len(names["axes"].lines) == 2 * (1 + devices) and names["status"] == 0
    assert "| all threads |" in capsys.readouterr().out
