"""Restarts on a real Dask cluster on loopback."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import regstar_torch as rs


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as local:
        yield local


def test_the_command_line_gives_the_same_patrol_on_a_cluster(cluster, regstar):
    command = "solve", "example:office-1", "--restarts", 16, "--seed", 1
    remote = regstar.json(*command, "--scheduler", cluster.scheduler_address)
    assert remote["value"] == regstar.json(*command)["value"]


def test_a_search_outlives_a_killed_worker(cluster, office):
    options = {"restarts": 60, "seed": 2}
    with Client(cluster) as client, ThreadPoolExecutor(1) as background:
        search = background.submit(rs.solve, office, executor=client.get_executor(), **options)
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not search.done()
            time.sleep(0.01)
        os.kill(client.run(os.getpid, workers=busy[:1])[busy[0]], signal.SIGKILL)
        assert search.result().value == rs.solve(office, **options).value


def test_without_dask_the_message_says_how_to_get_it(regstar, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    error = regstar.error("solve", "example:office-1", "--scheduler", "tcp://127.0.0.1:1")
    assert "pip install distributed" in error
