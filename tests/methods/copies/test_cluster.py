"""Copies on a Dask cluster that the test starts on this machine."""

import pytest

import netdsl
from netdsl.methods.copies import cluster
from tests.methods.copies.random_models import random_model

distributed = pytest.importorskip("distributed")


@pytest.fixture
def local_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as started:
        yield started


def test_workers_keep_their_copies_and_a_lost_one_costs_only_time(local_cluster, monkeypatch):
    text, tables = random_model("lost", 2, count=14)
    options = {"data": tables, "method": "benders", "threads": 1}
    optimum, address = netdsl.solve(text, **options).objective, local_cluster.scheduler_address
    submit, solve, sent, doomed = cluster.Cluster._submit, cluster.Cluster.solve, [], []

    def counting(self, part, *arguments):
        sent.append(not part.is_sent)
        return submit(self, part, *arguments)

    def losing_workers(self, *arguments):
        if doomed and len(sent) > 4:
            local_cluster.sync(doomed.pop().close)
            sent.clear()
        solve(self, *arguments)

    monkeypatch.setattr(cluster.Cluster, "_submit", counting)
    monkeypatch.setattr(cluster.Cluster, "solve", losing_workers)
    result = netdsl.solve(text, scheduler=address, **options)
    assert "the copies are shared among 2 Dask workers" in result.plan and not result.notes
    assert sum(sent) == 2 and len(sent) > 10
    assert result.status == "optimal" and result.objective == pytest.approx(optimum)

    sent.clear()
    doomed += local_cluster.workers.values()
    result = netdsl.solve(text, scheduler=address, **options)
    assert not doomed and sum("was given up" in note for note in result.notes) == 2
    assert result.status == "optimal" and result.objective == pytest.approx(optimum)

    unused = netdsl.solve("var a in 2 .. 3\nminimize a", scheduler=address)
    assert unused.objective == 2 and "the scheduler was not used" in unused.notes[0]
