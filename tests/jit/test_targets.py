"""Each instruction set has its own byte shuffle, and must search exactly as the others do."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

_SEARCH = """
from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.runtime.engine import Loan
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.strategies.splitting.strategy import Splitting
from tests.support import random_case

for size, density in ((100, 0.9), (250, 0.8), (700, 0.7)):
    problem = random_case(0, size, density).problem()
    report = CpuEngine().advance(Loan(Splitting(problem), problem.root(), LowerBound(3000), 10**7))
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
