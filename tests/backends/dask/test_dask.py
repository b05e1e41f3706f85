"""A real cluster of processes, on loopback."""

import itertools
import json
import os
import signal
from types import SimpleNamespace
from unittest import mock

import pytest
from distributed import Client, LocalCluster

import mwc_gpu as mwc
from bench import conflict_families, families
from mwc_gpu.backends.dask.demand import Demand
from mwc_gpu.backends.dask.engine import ClusterEngine
from mwc_gpu.runtime.scheduler import Scheduler
from tests.support import Case, random_case, run, tune

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture
def client():
    """A new cluster for each test: a killed worker does not always come back."""
    for algorithm in ("splitting", "colour-class"):  # compile once, not on every worker
        random_case(0, 60, 0.8).solve(algorithm=algorithm)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.usefixtures("cold_start")
def test_the_workers_keep_to_a_budget(client):
    case, costs = random_case(0, 220, 0.8), [4 ** (at % 9) / 3e4 for at in range(220)]
    limits = {"costs": costs, "budget": 2.5, "max_size": 16}
    expected, before = case.solve(**limits).weight, tasks_run(client)
    result = case.solve(client=client, **limits)
    assert (result.weight, result.optimal) == (expected, True)
    assert sum(tasks_run(client).values()) > sum(before.values()) + 2


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.usefixtures("cold_start")
@pytest.mark.parametrize(
    ("algorithm", "size", "density"), [("splitting", 200, 0.9), ("colour-class", 150, 0.8)]
)
def test_both_workers_share_the_search(client, algorithm, size, density):
    case, before = random_case(0, size, density), tasks_run(client)
    result = case.solve(algorithm=algorithm, client=client)
    assert (result.weight, result.optimal) == (case.solve().weight, True)
    assert all(count > before[worker] for worker, count in tasks_run(client).items())


@pytest.mark.usefixtures("cold_start")
def test_the_workers_take_the_russian_doll_search(client, monkeypatch):
    case = random_case(0, 700, 0.4)
    expected = case.solve(algorithm="splitting").weight
    tune(favoured="russian-doll")
    result = case.solve(client=client)
    assert (result.weight, result.optimal, result.stats.strategy) == (
        expected,
        True,
        "russian-doll",
    )


def test_the_workers_take_the_linear_bound(client):
    case = Case(*families.assessment(40, 82, 5))
    result = case.solve(client=client)
    assert (result.weight, result.optimal) == (case.solve().weight, True)


@pytest.mark.parametrize("victims", [1, 2])
def test_workers_killed_in_mid_run(client, victims, monkeypatch):
    case, doomed = random_case(1, 230, 0.9), list(client.run(os.getpid).values())[:victims]
    start, loans = ClusterEngine.start, itertools.count()

    def kill_at_the_second_loan(engine, *arguments):
        if next(loans) == 1:
            while doomed:
                os.kill(doomed.pop(), signal.SIGKILL)
        return start(engine, *arguments)

    monkeypatch.setattr(ClusterEngine, "start", kill_at_the_second_loan)
    result = case.solve(client=client)
    assert not doomed and (result.weight, result.optimal) == (case.solve().weight, True)


def test_a_stop_on_the_cluster_resumes_at_home(client, tmp_path, monkeypatch):
    case, saved = random_case(2, 280, 0.9), tmp_path / "saved"
    finish, remote_reports = Scheduler._finish, []

    def stop_after_two(scheduler, job, outcome):
        remote_reports.extend([job] * job.is_remote)
        if len(remote_reports) == 2:
            scheduler._stop.request("time_limit")
        finish(scheduler, job, outcome)

    with monkeypatch.context() as patch:
        patch.setattr(Scheduler, "_finish", stop_after_two)
        stopped = case.solve(client=client, checkpoint=saved)
    assert stopped.status == "time_limit"
    assert (
        stopped.weight
        <= case.solve(checkpoint=saved).weight
        == case.solve().weight
        <= stopped.upper_bound
    )


def test_the_command_line(client, tmp_path):
    case = random_case(3, 170, 0.9)
    done = run(
        "solve", case.save(tmp_path / "graph"), "--json", "--scheduler", client.scheduler.address
    )
    assert json.loads(done.stdout)["weight"] == case.solve().weight


@pytest.mark.parametrize("max_dense", [1000, 0])
def test_a_conflict_graph(client, max_dense, monkeypatch):
    """The workers take a small component. A large one stays with the client."""
    graph = conflict_families.weighted(
        conflict_families.uniform(200 if max_dense else 120, 12, 0), 200, 0
    )
    optimum, before = mwc.solve(graph, complement=True).weight, tasks_run(client)
    tune(max_dense_conflicts=max_dense)
    result = mwc.solve(graph, complement=True, client=client)
    assert (result.weight, result.optimal) == (optimum, True)
    assert (tasks_run(client) != before) == bool(max_dense)


def test_an_adaptive_cluster_grows_from_none_to_its_maximum():
    def stop_when_grown(interim):
        if len(client.nthreads()) == 3:
            raise KeyboardInterrupt

    options = {"n_workers": 0, "threads_per_worker": 1, "processes": False} | LOOPBACK
    with LocalCluster(protocol="tcp", **options) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=3, interval="100ms")
        with pytest.raises(mwc.Interrupted):
            random_case(0, 500, 0.9).solve(client=client, progress=stop_when_grown, time_limit=120)


def test_an_asynchronous_client_gets_a_clear_error():
    client = SimpleNamespace(nthreads=None, asynchronous=True)
    with pytest.raises(mwc.InputError, match="asynchronous=False"):
        random_case(0, 5, 0.5).solve(client=client)


@pytest.mark.parametrize(("timeout", "is_renewed"), [(None, False), (6, True)])
def test_placeholders_are_renewed_before_the_scheduler_fails_them(timeout, is_renewed):
    client = mock.Mock()
    client.run_on_scheduler = lambda ask: ask(SimpleNamespace(no_workers_timeout=timeout))
    demand = Demand(client)
    for seconds in (1.5, 3):
        demand.update(1, seconds)
    assert client.submit.called and client.submit().release.called == is_renewed
