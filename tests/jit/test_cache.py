"""Whatever fails or races, the cache never runs code from other source or for another CPU."""

import os
import platform
import shutil
import subprocess
import sys

import pytest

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
from numba.core.caching import IndexDataCacheFile
def full(*arguments):
    raise OSError(28, "No space left on device")
IndexDataCacheFile._save_data = full
"""
# The other processor reads the index before the first has written it, and its own index is lost.
_RACE = """
from numba.core.caching import IndexDataCacheFile
IndexDataCacheFile._load_index = lambda self: {}
IndexDataCacheFile._save_index = lambda self, overloads: None
"""


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "mwc_gpu", tmp_path / "mwc_gpu", ignore=lambda *_: ["__pycache__"])
    (tmp_path / "mwc_gpu/jit/probe.py").write_text(_KERNEL)
    (tmp_path / "mwc_gpu/jit/probe_step.py").write_text(_STEP.format(1))
    return tmp_path


def probe(folder, prelude="", **variables):
    code = prelude + "from mwc_gpu.jit.probe import probe; print(probe(0))"
    variables |= {"NUMBA_CACHE_DIR": "", "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=True,
    )
    return int(done.stdout), "compiling" in done.stderr


def test_a_failed_write_after_an_upgrade_leaves_no_stale_code(folder):
    before, _ = probe(folder)
    (folder / "mwc_gpu/jit/probe_step.py").write_text(_STEP.format(2))
    (folder / "mwc_gpu/jit/probe.py").write_text(_KERNEL + "\n")
    assert probe(folder, _FULL_DISK) == (before + 1, True)
    assert probe(folder) == (before + 1, True)
    assert probe(folder) == (before + 1, False)
    (folder / "mwc_gpu/jit/probe_step.py").write_text(_STEP.format(3))
    assert probe(folder) == (before + 2, True)
    assert len(list(folder.glob("mwc_gpu/jit/__pycache__/probe*.nbc"))) == 1


@pytest.mark.skipif(platform.machine() != "x86_64", reason="these targets are x86")
def test_two_processors_that_share_a_folder_keep_their_own_code(folder):
    older = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+sse2"}
    newer = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+ssse3"}
    assert probe(folder, **older) == (1, True)
    assert probe(folder, _RACE, **newer) == (101, True)
    assert probe(folder, **older) == (1, False)
