"""Each instruction set has its own byte shuffle, and must search exactly as the others do."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

_SEARCH = """
import numpy as np
from mwc_gpu.cpu.engine import CpuEngine
from mwc_gpu.engine import Loan
from mwc_gpu.frontier import Task
from tests.support import random_case

for size, density, floor in ((100, 0.9, 3000), (250, 0.8, 3000), (700, 0.7, 3000)):
    problem = random_case(0, size, density).problem()
    report = CpuEngine().advance(Loan(Task(problem), problem.root(), np.array([floor]), 10**7))
    print(report.nodes, report.effort, report.returned.sum())
"""


def search(**variables):
    root = Path(__file__).parents[2]
    command = [sys.executable, "-c", _SEARCH]
    return subprocess.check_output(command, env=os.environ | variables, cwd=root, text=True)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these targets are x86")
@pytest.mark.parametrize("feature", ["sse2", "ssse3", "avx2"])
def test_a_narrower_target_takes_the_same_steps(feature, tmp_path):
    if not binding.get_host_cpu_features()[feature]:
        pytest.skip(f"this processor lacks {feature}")
    native = search()
    assert len(native.splitlines()) == 3
    target = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": f"+{feature}"}
    assert search(NUMBA_CACHE_DIR=str(tmp_path), **target) == native
