"""Chooses the device for the GPU tests: a real one if there is one, and otherwise the emulator."""

import gc
import os
import signal
import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import pytest

from mwc_gpu import strategies
from mwc_gpu.model import parameters
from mwc_gpu.model.parameters import DENSE_RULES
from mwc_gpu.runtime.events import Events, Listener
from tests.support import TUNINGS, tune

EMULATOR = str(Path(__file__).parent / "emulator")
_PROBE = "import cupy; assert cupy.cuda.is_available() and 'emulator' not in cupy.__version__"
EMULATED = not (
    find_spec("cupy")
    and subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode == 0
)
if EMULATED:
    sys.path.insert(0, EMULATOR)


def pytest_terminal_summary(terminalreporter):
    from mwc_gpu.backends.cuda.device import devices

    if EMULATED:
        from emulation import Machine

        name, shape = "the emulator, not a GPU", Machine()
    else:
        name, shape = str(devices()[0]), devices()[0]
    terminalreporter.line(f"GPU tests use {name}, with {shape.multiprocessors} multiprocessors")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A shell starts its background jobs with SIGINT ignored, which a solve rightly leaves so."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def devices_only_where_asked(request):
    """Outside the CUDA tests the emulator shows no device, so that none joins a long CPU search."""
    if EMULATED:
        from emulation import machine

        machine.reset()
        if machine.used.total():  # held by an earlier test's tracebacks
            gc.collect()
        machine.devices = int(request.path.parent.name == "cuda")


@pytest.fixture
def machine():
    if not EMULATED:
        pytest.skip("this test injects a fault into the emulator, or tests the emulator itself")
    from emulation import machine

    return machine


@pytest.fixture
def gpu_environment():
    """Variables under which another process sees the device."""
    paths = [EMULATOR] * EMULATED + [os.environ.get("PYTHONPATH", "")]
    return {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


@pytest.fixture(autouse=True)
def default_parameters():
    with TUNINGS:
        yield


@pytest.fixture
def cold_start():
    """Turns local search off: it finds most optima by itself, and so hides an unsound bound."""
    tune(left_out={"warm start", "tabu search", "annealing", "local search"})


@pytest.fixture
def no_reductions():
    tune(left_out=DENSE_RULES)


@pytest.fixture
def tiny_slices():
    """Makes engines hand back their work every few nodes, on as many threads as are asked for."""
    tune(shortest_slice=3000, longest_slice=20_000, lasting=0, wait_seconds=1e-4, cores=16)


@pytest.fixture
def early_reviews():
    """Lets rivals and orbital branching into the search of even a small graph."""
    tune(first_review=0, short_search=0, revision_growth=2, symmetry_wait=0)
    tune(shortest_slice=3000, left_out={"short call"})


@pytest.fixture
def opening(monkeypatch):
    """Makes a strategy of the test's own open each search."""

    def open_with(kind):
        monkeypatch.setitem(strategies._registry, kind.name, kind)
        monkeypatch.setattr(parameters, "known_names", {*parameters.known_names, kind.name})
        tune(opening=kind.name)

    return open_with


@pytest.fixture
def heard(monkeypatch):
    """Counts the events of each call by their kind and source, as in heard["join", "lp"]."""
    counts, start = Counter(), Events.__init__

    class Recorder(Listener):
        def on_note(self, text):
            counts["note", text] += 1

        def on_join(self, name):
            counts["join", name] += 1

        def on_shares(self, outlook, shares):
            counts["outlook", outlook] += 1

        def on_clique(self, source):
            counts["clique", source] += 1

        def on_bound(self, source):
            counts["bound", source] += 1

        def on_work(self, source, nodes, seconds):
            counts["work", source] += 1
            counts["nodes", source] += nodes

    def listening(events, state):
        start(events, state)
        events.listeners.append(Recorder())

    monkeypatch.setattr(Events, "__init__", listening)
    return counts


@pytest.fixture(scope="session")
def public():
    """The folder with instances/ and formats/, which are not part of the project."""
    if not os.environ.get("MWC_PUBLIC_GRAPHS"):
        pytest.skip("set MWC_PUBLIC_GRAPHS to the folder of public graphs")
    return Path(os.environ["MWC_PUBLIC_GRAPHS"])
