"""Whatever fails or races, no code is run that is damaged, or for other source or another CPU."""

import os
import platform
import shutil
import subprocess
import sys

import pytest

from mwc_gpu.jit import targets
from tests.support import ROOT

_KERNEL = """
from mwc_gpu.jit.compiler import kernel
from mwc_gpu.jit.probe_step import step
from mwc_gpu.jit.shuffle import can_shuffle

@kernel
def probe(number: int) -> int:
    return step(number) + 100 * can_shuffle()
"""
_STEP = """
from mwc_gpu.jit.compiler import inline

@inline
def step(number: int) -> int:
    return number + {}
"""
_FULL_DISK = """
import os
def full(*arguments):
    raise OSError(28, "No space left on device")
os.fsync = full
"""
x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="these targets are x86")


@pytest.fixture
def jit(tmp_path):
    shutil.copytree(ROOT / "mwc_gpu", tmp_path / "mwc_gpu", ignore=lambda *_: ["__pycache__"])
    (tmp_path / "mwc_gpu/jit/probe.py").write_text(_KERNEL)
    (tmp_path / "mwc_gpu/jit/probe_step.py").write_text(_STEP.format(1))
    return tmp_path / "mwc_gpu/jit"


def probe(jit, prelude="", **variables):
    """Its value, and whether Numba was needed."""
    code = (
        "from mwc_gpu.jit.probe import probe; import sys; print(probe(0), 'numba' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", prelude + code],
        cwd=jit.parents[1],
        env=os.environ | variables | {"NUMBA_CACHE_DIR": ""},
        capture_output=True,
        text=True,
        check=True,
    )
    return int(done.stdout.split()[0]), "True" in done.stdout


def test_a_failed_write_after_an_upgrade_leaves_no_stale_code(jit):
    before, _ = probe(jit)
    (jit / "probe_step.py").write_text(_STEP.format(20))
    assert probe(jit, _FULL_DISK) == (before + 19, True)
    assert probe(jit) == (before + 19, True)
    assert probe(jit) == (before + 19, False)
    assert len(list(jit.glob("__pycache__/*probe*.o"))) == 1


@x86
def test_shipped_code_that_is_damaged_or_for_another_processor(jit):
    assert probe(jit) == (101, True)
    (jit / "__pycache__").rename(jit / "shipped")
    assert probe(jit) == (101, False)
    assert probe(jit, NUMBA_CPU_NAME="generic") == (1, True)
    (shipped,), (older,) = jit.glob("shipped/*.o"), jit.glob("__pycache__/*.o")
    shipped.write_bytes(older.read_bytes())  # whole, but under the wrong name
    assert probe(jit) == (101, True)
    shutil.rmtree(jit / "__pycache__")
    shipped.write_bytes(shipped.read_bytes()[:-9])
    assert probe(jit) == (101, True)


@pytest.mark.parametrize(
    ("triple", "lacking", "level"),
    [
        ("x86_64-unknown-linux-gnu", "", "x86-64-v4-bitalg"),
        ("x86_64-unknown-linux-gnu", "avx512vl", "x86-64-v3"),
        ("x86_64-unknown-linux-gnu", "movbe", "x86-64-v2"),
        ("x86_64-unknown-linux-gnu", "popcnt", "x86-64"),
        ("arm64-apple-darwin24.1.0", "neon", "generic"),
    ],
)
def test_the_best_level_that_the_processor_has(triple, lacking, level, monkeypatch):
    has = {name: name != lacking for name in targets.levels(triple)[-1].features}
    monkeypatch.setattr(targets.binding, "get_process_triple", lambda: triple)
    monkeypatch.setattr(targets.binding, "get_host_cpu_features", lambda: has)
    monkeypatch.setenv("NUMBA_CPU_NAME", "x86-64-v4-bitalg")
    best = targets.runnable.__wrapped__()[0]
    assert best.level == level and bool(best.shuffle_width) == (level != "x86-64")
