import csv
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from sedlink import lab
from sedlink.cli.main import app
from sedlink.errors import InputError
from sedlink.lab.tables import results_table


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sedlink(command):
    result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_a_program_may_run_a_sweep_on_a_thread():
    with ThreadPoolExecutor() as pool:
        output = pool.submit(sedlink, "sweep --frame-bits 8 --trials 20 --json").result()
    assert [row["trials"] for row in json.loads(output)] == [20]


def test_simulate_shows_no_errors_as_a_bound():
    output = sedlink("simulate --frame-bits 8 --trials 1e3 --epsilon 1e-9")
    assert "1,000 frames" in output
    assert "error rate  < 0.0037" in output


def test_simulate_says_that_it_leaves_the_queue_out_and_warns_if_that_would_grow():
    for q, outrun in (0.7, True), (0.6, False):
        command = f"simulate --frame-bits 16 --arrivals bernoulli:{q} --epsilon 1e-3 --trials 2000"
        plain = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert "queue       left out" in plain.stdout
        assert "estimate" in plain.stdout
        assert ("would outrun the link" in plain.stderr) == outrun
        continuous = sedlink(f"{command} --continuous")
        assert ("overloaded" in continuous, "(mean" in continuous) == (outrun, not outrun)
        assert "estimate" not in continuous


def test_a_trace_given_as_a_schedule_gets_one_line_of_warning():
    schedule = json.dumps({"schedule": [1, 0, 1, 0, 0] * 4})
    flags = ["simulate", "--frame-bits", "2", "--epsilon", "0.1", "--trials", "5", "--arrivals"]
    done = subprocess.run([sys.executable, "-m", "sedlink", *flags, schedule], capture_output=True)
    assert b"sedlink: warning: this schedule looks like a measured trace" in done.stderr


def test_flags_and_plans_read_a_trace_from_its_file(tmp_path):
    (tmp_path / "gaps.txt").write_text("3\n5\n9\n")
    (tmp_path / "log.csv").write_text("time_ms\n10\n16\n26\n44\n")
    (tmp_path / "plan.toml").write_text('true_arrivals = ["none", "log.csv@2ms", [1, 4, 9, 18]]')
    small = "--frame-bits 4 --trials 30 --json"
    row = json.loads(sedlink(f"simulate --true-arrivals gaps:gaps.txt {small}"))
    (result,) = lab.sweep({"frame_bits": 4, "true_arrivals": [1, 4, 9, 18]}, trials=30)
    assert row.items() >= result.row().items()
    for grid in "plan.toml -o sweep.csv", "--true-arrivals none,log.csv@2ms":
        assert json.loads(sedlink(f"sweep {grid} {small}"))[1:] == [result.row()]

    sedlink("plot --where true_arrivals=gaps:gaps.txt -y miss_chance -o tail.csv")
    for line in csv.DictReader((tmp_path / "tail.csv").read_text().splitlines()):
        assert float(line["miss_chance"]) == result.tally.misses(int(line["delay"])) / 30


def test_simulate_gives_a_sweeps_row_as_json():
    row = json.loads(sedlink("simulate --frame-bits 8 --true-channel bsc:0.2 --errors 5 --json"))
    (result,) = lab.sweep({"frame_bits": 8, "true_channel": "bsc:0.2"}, errors=5)
    assert row.items() >= result.row().items()
    assert row["errors"] >= 5


@pytest.mark.parametrize(
    ("flags", "capacity"),
    [
        ("", "(capacity 0.8586)"),
        ("--channel bsc-upto:0.5 --true-channel bsc:0.11", "(true capacity 0.5001)"),
        ("--channel gilbert:0,0.5,0.1,0.1", "(capacity about 0.2"),
    ],
)
def test_simulate_sets_the_rate_beside_the_true_channels_capacity(flags, capacity):
    assert capacity in sedlink(f"simulate --frame-bits 4 --trials 5 {flags}")


def test_where_takes_a_recording_or_a_chain_by_its_file(tmp_path):
    (tmp_path / "run.txt").write_text("0000100000")
    (tmp_path / "chain.json").write_text('{"states": ["bsc:0.1"], "transition": [[1]]}')
    sedlink("sweep --true-channel errors:run.txt,chain.json,bsc:0.3 --frame-bits 4 --trials 5")
    for name, label in ("errors:run.txt", "errors 1 in 10"), ("chain.json", "bsc:0.1"):
        sedlink(f"plot sweep.csv --where true_channel={name} --out point.csv")
        (row,) = csv.DictReader((tmp_path / "point.csv").read_text().splitlines())
        assert label in row["true_channel"]


def test_flags_override_a_plan(tmp_path):
    (tmp_path / "plan.toml").write_text('trials = 9\ncode = ["tree", "block"]\nframe_bits = 64')
    rows = json.loads(sedlink("sweep plan.toml --frame-bits 4 --trials 20 --json"))
    assert [(row["code"], row["frame_bits"], row["trials"]) for row in rows] == [
        ("tree", 4, 20),
        ("block", 4, 20),
    ]
    assert len(lab.read_results("plan.csv")) == 2


def test_plot_draws_a_sweeps_file_or_lists_each_point_once(tmp_path):
    assert "block" in sedlink("sweep --code tree,block --frame-bits 4,8 --trials 20")
    sedlink("sweep --code tree,block --frame-bits 4,8 --trials 40")
    sedlink("plot")
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")

    sedlink("plot -o points.csv --where code=tree")
    rows = csv.DictReader((tmp_path / "points.csv").read_text().splitlines())
    assert sorted((row["frame_bits"], row["trials"]) for row in rows) == [("4", "40"), ("8", "40")]

    for flags, message in [
        ("-o sweep.csv", "would overwrite"),
        ("-o sweep.doc", r"\.png"),
        ("-y speed", "choose from mean_delay"),
        ("--where code=exact", "no point has code = exact"),
    ]:
        with pytest.raises(InputError, match=message):
            sedlink(f"plot {flags}")


def test_a_narrow_table_drops_columns_and_folds_no_number():
    rows = [result.row() for result in lab.sweep({"frame_bits": [4, 8]}, trials=1000)]
    assert "p90" in results_table(rows)
    header, *lines = results_table(rows, width=60).splitlines()
    assert "p90" not in header
    assert [(len(line) <= 60, line.endswith("< 0.0037")) for line in lines] == [(True, True)] * 2


def test_a_curve_runs_through_its_points_and_the_stream_is_a_level():
    stream, *frames = lab.sweep({"frame_bits": [None, 8, 4]}, trials=50)
    (axes,) = lab.plot([stream, *frames]).axes
    curve = axes.containers[0].lines[0].get_xydata().tolist()
    assert curve == [[4, frames[1].tally.mean_delay], [8, frames[0].tally.mean_delay]]
    assert axes.lines[1].get_ydata() == [stream.tally.mean_delay] * 2


def test_no_errors_is_drawn_as_a_bound_at_the_channels_parameter():
    clean, noisy = lab.sweep({"frame_bits": 4, "true_channel": [None, "bsc:0.3"]}, trials=200)
    (axes,) = lab.plot([clean, noisy], y="error_rate").axes
    seen, bound = (container.lines[0].get_xydata().tolist() for container in axes.containers)
    assert seen == [[0.3, noisy.row()["error_rate"]]]
    assert bound == [[0.02, clean.row()["error_high"]]]


@pytest.mark.parametrize(
    ("command", "needs_extra"),
    [
        ("simulate --frame-bits 4 --trials 9", False),
        ("paper", True),
        ("sweep --frame-bits 4 --scheduler tcp://127.0.0.1:1", True),
    ],
)
def test_without_the_lab_extra(command, needs_extra):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['matplotlib', 'distributed', 'dask']));"
        "from sedlink.cli.main import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *command.split()], capture_output=True, text=True
    )
    assert done.returncode == needs_extra
    assert ('pip install ".[lab]"' in done.stderr) == needs_extra
