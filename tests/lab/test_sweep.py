import asyncio
import json
import signal
import subprocess
import sys
import time

import pytest

from sedlink import lab, simulate
from sedlink.codes.measuring.intervals import Z_SCORE
from sedlink.codes.trials import STRETCH_BITS

NOISY = {"frame_bits": [4, 8], "channel": "bsc:0.1", "epsilon": 0.1, "stop": "posterior"}


@pytest.mark.parametrize("target", [{"trials": 3001}, {"errors": 90}, {"precision": 0.03}])
def test_the_numbers_do_not_depend_on_the_workers(target):
    results = lab.sweep(NOISY, workers=1, **target)
    assert [result.ended_by for result in results] == [*target] * 2
    assert lab.sweep(NOISY, workers=5, **target) == results


def test_a_point_ends_soon_after_its_first_target():
    for result in lab.sweep(NOISY, errors=200, precision=1e-4, trials=10**6):
        assert 200 <= result.tally.errors < 260
    for result in lab.sweep(NOISY, errors=10**6, precision=0.02):
        assert 0.018 < Z_SCORE * result.tally.delay_se / result.tally.mean_delay <= 0.02
    for result in lab.sweep(NOISY, errors=10**6, trials=777):
        assert (result.tally.trials, result.ended_by) == (777, "trials")


def test_the_stream_is_swept_in_whole_stretches(tmp_path):
    grid = {"frame_bits": None, "arrivals": ["bernoulli:0.2", "bernoulli:0.6"], "epsilon": 1e-3}
    lab.sweep(grid, tmp_path / "sweep.csv", trials=10)
    slow, fast = results = lab.sweep(grid, tmp_path / "sweep.csv", trials=STRETCH_BITS + 1)

    assert results == lab.sweep(grid, trials=2 * STRETCH_BITS, workers=1)
    assert slow.tally.trials == 2 * STRETCH_BITS
    assert slow.row()["rate"] == pytest.approx(0.2, abs=5 * slow.row()["rate_se"])
    assert slow.tally.mean_delay < fast.tally.mean_delay


def test_a_continuous_point_resumes_to_the_numbers_of_simulate(tmp_path):
    fields = {"frame_bits": 2, "epsilon": 0.1, "arrivals": "bernoulli:0.3"}
    grid, path = fields | {"true_arrivals": "onoff:0.5,0.1,0.1"}, tmp_path / "sweep.csv"
    for trials in 100, 1500, 17_000:
        (result,) = lab.sweep(grid, path, trials=trials)
        stats = simulate(fields, trials, seed=0, true_arrivals=grid["true_arrivals"])
        assert result.tally == stats.tally
        assert lab.read_results(path) == [result]
    assert result.row()["delay_se"] == stats.delay_se < 1


def test_an_overloaded_point_has_no_delay_and_does_not_wait_for_precision():
    grid = {"frame_bits": 1, "arrivals": "bernoulli:0.9", "continuous": True, "epsilon": 0.1}
    (result,) = lab.sweep(grid, precision=0.01)
    row = result.row()
    assert (row["overloaded"], row["ended_by"]) == (True, "overloaded")
    assert row["mean_delay"] is row["delay_se"] is row["delay_p99"] is None


def test_a_grown_sweep_runs_only_what_is_new(tmp_path, trials_run):
    path, grown = tmp_path / "sweep.csv", NOISY | {"frame_bits": [2, 8, 4]}
    lab.sweep(NOISY, path, trials=500)
    before = path.read_bytes()
    results = lab.sweep(grown, path, trials=800)
    after = path.read_bytes()

    assert lab.sweep(grown, path, trials=800) == results
    assert sorted(trials_run) == [(bits, trial) for bits in (2, 4, 8) for trial in range(800)]
    assert after.startswith(before)
    assert path.read_bytes() == after
    assert results == lab.sweep(grown, trials=800)


def test_a_sweep_survives_ctrl_c_and_kill_9(tmp_path):
    path = tmp_path / "sweep.csv"
    command = [sys.executable, "-m", "sedlink", "sweep", "--frame-bits", "8,16", "--out", path]

    def saved_trials():
        results = lab.read_results(path) if path.exists() else []
        return {result.id: result.tally.trials for result in results}

    # A shell script starts its background jobs with SIGINT ignored.
    background = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *command, "--trials", "1e9"]
    for ending, status in (signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9):
        before = saved_trials()
        process = subprocess.Popen(background, stderr=subprocess.PIPE, text=True)
        try:
            while process.poll() is None and saved_trials() == before:
                time.sleep(0.05)
        finally:
            process.send_signal(ending)
        message = process.communicate()[1]
        assert process.returncode == status
        assert ("same command resumes" in message) == (status == 130)
        assert all(saved_trials()[point] >= trials for point, trials in before.items())

    trials = max(saved_trials().values()) + 100
    output = subprocess.check_output([*command, "--trials", str(trials), "--json"])
    unbroken = lab.sweep({"frame_bits": [8, 16]}, trials=trials)
    assert json.loads(output) == [result.row() for result in unbroken]


async def test_it_runs_inside_an_event_loop_as_in_a_notebook():
    assert asyncio.get_running_loop().is_running()
    results = lab.sweep(NOISY, trials=50, progress=True)
    assert [result.tally.trials for result in results] == [50, 50]
    assert lab.plot(results)._repr_png_().startswith(b"\x89PNG")
