import pytest

from bench.backends import noting_bursts
from mwc_gpu.backends.cuda import selfcheck
from mwc_gpu.backends.cuda.frontier import DeviceFrontier
from tests.support.engines import only


@pytest.fixture(params=["splitting", "colour-class", "russian-doll"])
def algorithm(request):
    return only(request.param)


@pytest.fixture
def bursts():
    """Each burst that the host waits for, on any device."""
    with noting_bursts() as noted:
        yield noted


@pytest.fixture
def no_self_check(monkeypatch):
    monkeypatch.setattr(selfcheck, "is_checked", lambda *arguments: True)


@pytest.fixture
def bytes_read(monkeypatch):
    """The size of each copy of subproblems or counters from the device."""
    sizes = []

    def note(name, size):
        method = getattr(DeviceFrontier, name)

        def noted(frontier, *arguments):
            value = method(frontier, *arguments)
            sizes.append(size(frontier, value))
            return value

        monkeypatch.setattr(DeviceFrontier, name, noted)

    note("rows", lambda frontier, rows: rows.nbytes)
    note("take_large", lambda frontier, rows: rows.nbytes)
    note("collect", lambda frontier, burst: 8 * frontier._queued.size)
    return sizes


@pytest.fixture
def nothing_remembered(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(selfcheck, "_failed", {})
