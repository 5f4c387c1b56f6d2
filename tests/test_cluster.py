"""A real Dask scheduler and two workers, on loopback."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from distributed import Client

import ucna_lab
from simulation import workers
from tests.server import BIN, Server, free_port, until


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("dask")
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port), *local]]
    commands += [["worker", address, "--nthreads", "1", "--no-nanny", *local]] * 2
    processes = [
        subprocess.Popen([BIN / "dask", *command], cwd=folder, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_results_equal_the_local_ones(cluster):
    address, client, _ = cluster
    local, remote = (
        ucna_lab.simulate("fig5-ii", 5e3, scheduler=s, cache=False) for s in (None, address)
    )
    assert np.array_equal(local.p, remote.p)
    grid = ("fig9", "D=0.1:0.5:4", "omega=150:250:3", "exact")
    local, remote = (ucna_lab.regime_map(*grid, scheduler=s, cache=False) for s in (None, address))
    assert np.array_equal(local.fano, remote.fano)
    assert min(tasks_done(client).values()) > 0


def test_the_server_simulates_on_the_cluster(cluster, tmp_path):
    address, client, _ = cluster
    before = sum(tasks_done(client).values())
    command = [
        BIN / "ucna-lab",
        "serve",
        "--port",
        "{port}",
        "--workers",
        "1",
        "--scheduler",
        address,
    ]
    with Server(tmp_path, command) as server:
        assert server.finish({"r_u": "3", "r_b": "30", "omega": "12"})["overlays"]["distribution"][
            "under"
        ]
    assert sum(tasks_done(client).values()) > before


def test_killing_a_worker_loses_nothing(cluster):
    address, client, processes = cluster

    shares = []

    def kill_one(report):
        if not shares:  # A moment later, when the next turn's chunks are under way.
            threading.Timer(0.05, processes[0].kill).start()
        shares.append(report.share)

    remote = ucna_lab.simulate("fig3", 6e5, scheduler=address, cache=False, progress=kill_one)
    assert shares[0] < 0.9
    until(lambda: len(client.nthreads()) == 1)
    assert np.array_equal(remote.p, ucna_lab.simulate("fig3", 6e5, cache=False).p)


@pytest.mark.parametrize("command", [["simulate", "fig3"], ["serve"]], ids=["simulate", "serve"])
def test_an_unreachable_scheduler_gets_a_clear_message(cli, monkeypatch, command):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    monkeypatch.setenv("UCNA_LAB_PORT", str(free_port()))
    address = f"tcp://127.0.0.1:{free_port()}"
    assert cli(*command, "--scheduler", address) == (
        2,
        "",
        f"Error: No Dask scheduler answers at '{address}'.\n",
    )


def test_a_missing_extra_gets_a_clear_message(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = cli("simulate", "fig3", "--scheduler", "tcp://127.0.0.1:1")
    assert status == 2
    assert "Install the cluster extra" in err
