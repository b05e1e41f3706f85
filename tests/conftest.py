"""Chooses the device for the GPU tests: a real one if there is one, and otherwise the emulator."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

EMULATOR = str(Path(__file__).parent / "emulator")
_PROBE = "import cupy; assert cupy.cuda.is_available() and 'emulator' not in cupy.__version__"
EMULATED = not (
    find_spec("cupy")
    and subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode == 0
)
if EMULATED:
    sys.path.insert(0, EMULATOR)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def devices_only_where_asked(request):
    """Outside tests/gpu the emulator shows no device, so that none joins a long CPU search."""
    if EMULATED:
        from emulation import machine

        machine.reset()
        machine.devices = int(request.path.parent.name == "gpu")


@pytest.fixture
def machine():
    if not EMULATED:
        pytest.skip("this test steers the emulator")
    from emulation import machine

    return machine


@pytest.fixture
def gpu_environment():
    """Variables under which another process sees the device."""
    return {"PYTHONPATH": EMULATOR} if EMULATED else {}


@pytest.fixture
def cold_start(monkeypatch):
    """Turns local search off: it finds most optima by itself, and so hides an unsound bound."""
    from mwc_gpu.solver import helpers, parts

    monkeypatch.setattr(parts, "warm_up", lambda *arguments: None)
    for search in (helpers.DenseLocalSearch, helpers.SparseLocalSearch):
        monkeypatch.setattr(search, "max_turns", 0)


@pytest.fixture
def no_reductions(monkeypatch):
    from tests.support import disable_reductions

    disable_reductions(monkeypatch, "light", "dominated", "components")


@pytest.fixture
def tiny_slices(monkeypatch):
    """Makes engines hand back their work every few nodes, on as many threads as are asked for."""
    from mwc_gpu.backends import cpu
    from mwc_gpu.runtime import scheduler

    for name, value in (("SHORTEST_SLICE", 3000), ("LONGEST_SLICE", 20_000), ("_LASTING", 0)):
        monkeypatch.setattr(scheduler, name, value)
    monkeypatch.setattr(scheduler, "_WAIT_SECONDS", 1e-4)
    monkeypatch.setattr(cpu, "usable_cores", lambda: 16)


@pytest.fixture
def early_reviews(monkeypatch):
    """Lets rivals and orbital branching into the search of even a small graph."""
    from tests.support import review_early

    review_early(monkeypatch)


@pytest.fixture(scope="session")
def public():
    """The folder with instances/ and formats/, which are not part of the project."""
    if not os.environ.get("MWC_PUBLIC_GRAPHS"):
        pytest.skip("set MWC_PUBLIC_GRAPHS to the folder of public graphs")
    return Path(os.environ["MWC_PUBLIC_GRAPHS"])
