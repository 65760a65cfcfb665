import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

from sedlink import lab, register_code
from sedlink.errors import InputError
from sedlink.lab.sweeps import pools
from sedlink.model.catalogue import CODES

GRID = {"frame_bits": [8, 16, None], "epsilon": 0.01}
TARGET = {"errors": 60, "trials": 30_000}


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def test_dask_gives_the_numbers_of_threads_though_a_worker_is_killed(client, tmp_path):
    pids = client.run(os.getpid)
    with ThreadPoolExecutor(1) as thread:
        address = client.scheduler.address
        sweep = thread.submit(lab.sweep, GRID, tmp_path / "sweep.csv", scheduler=address, **TARGET)
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not sweep.done(), sweep.result()
            time.sleep(0.01)
        os.kill(pids[busy[0]], signal.SIGKILL)
        results = sweep.result()

    assert busy[0] not in client.nthreads()
    assert results == lab.sweep(GRID, workers=3, **TARGET)


def test_a_script_with_no_main_guard_sends_its_own_arrival_law(client, tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys\n"
        "from sedlink import lab\n"
        "def law(string, tick): return 0.2, 0.5, 0.3\n"
        "grid = {'code': 'exact', 'frame_bits': 3, 'arrivals': law}\n"
        "print(lab.sweep(grid, trials=30, scheduler=sys.argv[1]) == lab.sweep(grid, trials=30))\n"
    )
    command = [sys.executable, tmp_path / "script.py", client.scheduler.address]
    assert subprocess.check_output(command, text=True) == "True\n"


def test_a_notebook_s_rule_reaches_the_workers_and_an_edit_is_a_new_point(client, tmp_path):
    cells, out = {"__name__": "__main__"}, tmp_path / "sweep.csv"
    exec((Path(__file__).parents[2] / "examples/own_rule/halves.py").read_text(), cells)
    register_code("mine", "", cells["partition"], tuning=cells["tuning"])
    grid, results = {"code": "mine", "frame_bits": 8}, []
    try:
        for cells["NEAR_ENOUGH"] in 0.01, 0.3, 0.01:
            results += lab.sweep(grid, out, trials=40, scheduler=client)
            assert results[-1:] == lab.sweep(grid, trials=40)
    finally:
        del CODES["mine"]
    assert results[0].tally != results[1].tally
    assert lab.read_results(out) == results[:2]


async def test_a_notebooks_client_is_used_and_left_open(client):
    (result,) = lab.sweep({"frame_bits": 4}, trials=20, scheduler=client)
    assert result.tally.trials == 20
    assert client.status == "running"


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(pools, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at '{address}'"):
            lab.sweep(GRID, scheduler=address)
