"""Each instruction set has its own operations on bytes, and must search just as the others do."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from mwc_gpu.jit import backend, cache, compiler, frontend, targets
from mwc_gpu.precompile import all_kernels

_SEARCH = """
from mwc_gpu.backends.cpu import CpuEngine
from mwc_gpu.runtime.engine import Loan
from mwc_gpu.runtime.lower_bound import LowerBound
from mwc_gpu.strategies.russian_doll.strategy import RussianDoll
from mwc_gpu.strategies.splitting.strategy import Splitting
from tests.support import random_case

for *shape, least in ((100, 0.9, 3000), (250, 0.8, 3000), (700, 0.7, 3000), (200, 0.9, "unit", 40)):
    problem = random_case(0, *shape).problem()
    report = CpuEngine().advance(Loan(Splitting(problem), problem.root(), LowerBound(least), 10**7))
    print(report.nodes, report.ticks, report.returned.sum())
problem = random_case(0, 700, 0.4, "1..200").problem()
loan = Loan(RussianDoll.start(problem), problem.subproblems(0), LowerBound(), 10**7)
report = CpuEngine().advance(loan)
print(report.nodes, report.ticks, report.clique.weight)
"""


def search(**variables):
    root = Path(__file__).parents[2]
    command = [sys.executable, "-c", _SEARCH]
    return subprocess.check_output(command, env=os.environ | variables, cwd=root, text=True)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these targets are x86")
@pytest.mark.parametrize("level", ["x86-64", "x86-64-v3"])
def test_a_narrower_target_takes_the_same_steps(level):
    if level not in [target.level for target in targets.runnable()[1:]]:
        pytest.skip(f"this processor is no better than {level}")
    native = search()
    assert len(native.splitlines()) == 5
    assert search(NUMBA_CPU_NAME=level) == native


@pytest.mark.parametrize(
    ("triple", "released"),
    [
        ("x86_64-conda-linux-gnu", "linux"),
        ("aarch64-conda-linux-gnu", "linux-arm"),
        ("x86_64-pc-windows-msvc", "windows"),
        ("x86_64-apple-darwin21.6.0", "mac"),
        ("arm64-apple-darwin24.1.0", "mac-arm"),
    ],
)
def test_each_platform_finds_code_that_its_loader_reads(triple, released):
    target = targets.levels(targets.plain_triple(triple))[-1]
    assert target.name.startswith(f"{released}.")
    kernel = next(one for one in all_kernels() if one.__name__ == "_claim")
    symbol = compiler.symbol(kernel)
    code = backend.object_code(frontend.portable_code(kernel, symbol), symbol, target)
    assert code.startswith(b"\xcf\xfa\xed\xfe" if "mac" in released else b"\x7fELF")
    ours = [one for one in all_kernels() if one.__module__.startswith("mwc_gpu")]
    names = {cache.Entry(one, target).name for one in ours}
    assert len(names) == len(ours) and max(map(len, names)) <= 70
