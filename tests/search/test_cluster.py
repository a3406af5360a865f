"""Restarts on a real Dask cluster on loopback."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster
from graphs import city

import regstar_torch as rs

SCHEDULER = """
import time
from distributed import LocalCluster
options = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=False, protocol="tcp")
with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
    print(cluster.scheduler_address, flush=True)
    while not cluster.scheduler.tasks:
        time.sleep(0.01)
    print("busy", flush=True)
    time.sleep(300)
"""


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


def local_cluster(workers):
    return LocalCluster(n_workers=workers, host="127.0.0.1", dashboard_address="127.0.0.1:0")


def test_a_large_graph_gives_the_same_patrol_on_a_cluster(cluster):
    graph, options = city(110), {"restarts": 2, "seed": 0}
    with Client(cluster) as client:
        remote = rs.solve(graph, executor=client.get_executor(), **options)
    assert remote.value == rs.solve(graph, **options).value > 0


def test_a_cluster_with_no_workers_is_named_and_the_search_goes_on(office, office_patrol):
    with (
        local_cluster(0) as empty,
        Client(empty) as client,
        pytest.warns(rs.PatrolWarning, match="has no workers"),
    ):
        result = rs.solve(office, 2, restarts=4, seed=0, executor=client.get_executor())
    assert result.value == office_patrol.value


def test_a_search_outlives_its_scheduler():
    scheduler = subprocess.Popen(
        [sys.executable, "-c", SCHEDULER], stdout=subprocess.PIPE, text=True
    )
    with scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            command = [sys.executable, "-m", "regstar_torch", "solve", "example:office-1", "--json"]
            command += ["--restarts", "40", "--seed", "0", "--scheduler", address]
            search = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
            )
            assert scheduler.stdout.readline() == "busy\n"
        finally:
            scheduler.kill()
    out, err = search.communicate(timeout=300)
    assert search.returncode == 0, err
    assert "goes on in this process" in err
    assert "Traceback" not in err
    assert json.loads(out)["restarts"] == 40
