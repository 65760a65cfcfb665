import csv
import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sedlink import lab
from sedlink.errors import InputError, SedlinkError
from sedlink.lab.sweeps.results_file import ResultsFile
from tests.lab.made_up import TALLY, results_for

DATA = Path(__file__).parent / "data"

# A spreadsheet keeps neither this seed nor this ε.
GRID = {"frame_bits": [4, 6], "epsilon": 1.23456789e-12, "seed": 2**62 + 1}


@pytest.fixture
def path(tmp_path):
    lab.sweep(GRID, tmp_path / "sweep.csv", trials=100)
    return tmp_path / "sweep.csv"


def rounded(cell, decimal_mark):
    try:
        number = float(cell)
    except ValueError:
        return cell
    return (f"{number:.2E}" if number > 1e11 else f"{number:.2f}").replace(".", decimal_mark)


@pytest.mark.parametrize(
    ("encoding", "delimiter", "decimal_mark"),
    [("utf-8-sig", ",", "."), ("cp1252", ";", ","), ("utf-16", "\t", ".")],
)
def test_it_resumes_after_a_spreadsheet_saved_it(
    path, trials_run, encoding, delimiter, decimal_mark
):
    header, *rows = csv.reader(path.read_text().splitlines())
    table = [["Délais"], [], ["Note", *(name.title() for name in reversed(header))]]
    table += [["é", *(rounded(cell, decimal_mark) for cell in row[::-1])] for row in rows[::-1]]
    table += [[""] * len(header), ["Total", "200"]]
    path.write_text("\r\n".join(delimiter.join(row) for row in table), encoding, newline="")
    saved = path.read_bytes()

    results = lab.sweep(GRID, path, trials=150)

    assert sorted(trials_run) == [(bits, trial) for bits in (4, 6) for trial in range(100, 150)]
    assert results == lab.sweep(GRID, trials=150)
    assert sorted(lab.read_results(path), key=results.index) == results
    assert path.read_bytes().startswith(saved)
    last = dict(
        zip(table[2], path.read_text(encoding).splitlines()[-1].split(delimiter), strict=True)
    )
    assert last["Trials"] == "150"
    assert decimal_mark in last["Error_High"]


def test_a_file_cut_short_resumes_to_the_same_numbers(path):
    whole, expected = path.read_bytes(), lab.sweep(GRID, trials=100)
    last_row = whole.rindex(b"\n", 0, -1)
    for size in {0, whole.index(b"\n"), *range(last_row, len(whole), 37), len(whole) - 1}:
        path.write_bytes(whole[:size])
        assert lab.sweep(GRID, path, trials=100) == expected
        assert sorted(lab.read_results(path), key=expected.index) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sweep-1", "sweep-4", "line 2 is in format sweep-4.*upgrade sedlink"),
        ("sweep-1,ceJ", "sweep-1,ceJx", "line 2: the checkpoint cell is damaged. Delete that row"),
        ("checkpoint", "remarks", "not a sweep's CSV file"),
    ],
)
def test_a_file_it_cannot_trust_is_refused_and_left_alone(path, old, new, message):
    path.write_text(text := path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        lab.sweep(GRID, path, trials=200)
    assert path.read_text() == text


def test_a_file_that_cannot_be_written_is_found_before_any_work(path, trials_run):
    with pytest.raises(SedlinkError, match="cannot write"):
        lab.sweep(GRID, path / "below_a_file.csv")
    assert not trials_run


def test_a_matrix_too_large_for_a_cell_still_resumes(tmp_path):
    matrix = [[1 / 100] * 100 + [0] * 100, [1 / 300] * 100 + [2 / 300] * 100]
    results = lab.sweep({"channel": matrix, "frame_bits": 4}, tmp_path / "sweep.csv", trials=20)
    assert results[0].settings["channel"].startswith("matrix ")
    assert lab.read_results(tmp_path / "sweep.csv") == results


def test_a_histogram_too_wide_for_the_csv_module_reads_back(tmp_path):
    delays = np.random.default_rng(0).choice(10**7, 40_000, replace=False).tolist()
    tally = replace(TALLY, trials=len(delays), delay_counts=dict.fromkeys(delays, 1))
    results = [replace(result, tally=tally) for result in results_for({})]
    ResultsFile(tmp_path / "sweep.csv").append(results)
    assert lab.read_results(tmp_path / "sweep.csv") == results


def test_chains_and_recordings_fit_their_cells_and_stay_apart(tmp_path):
    long = "0001" * 250_000
    recordings = [{"errors": long}, {"errors": long[::-1]}, {"errors": "0001"}]
    chains = [
        {"states": [f"bsc:{p / 100:g}" for p in range(n)], "transition": [[1 / n] * n] * n}
        for n in (2, 14, 15)
    ]
    results = results_for({"true_channel": [*recordings, *chains]})
    ResultsFile(path := tmp_path / "sweep.csv").append(results)

    assert lab.read_results(path) == results
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert max(len(cell) for row in rows for cell in row.values()) < 1000
    assert rows[2]["true_channel"] == "errors 1 in 4 888b19a43b15"
    assert json.loads(rows[3]["true_channel"]) == chains[0]
    assert rows[4]["true_channel"].startswith("chain ")
    assert len({row["point"] for row in rows}) == 6


def test_a_released_file_opens_as_instant_and_resumes(tmp_path, trials_run):
    path = Path(shutil.copy(DATA / "sweep-0.1.0.csv", tmp_path))
    saved, old = path.read_text(), lab.read_results(path)
    assert [result.id for result in old] == ["p831ace4ebbab3450", "p5bd8b657a4d4f35e"]
    assert [result.row()["feedback"] for result in old] == ["instant"] * 2
    assert old[0].tally.miss_interval(5) == lab.error_interval(old[0].tally.misses(5), 50)
    assert pickle.loads((DATA / "result-0.1.0.pickle").read_bytes()) == old[0]

    lab.sweep({"frame_bits": [4, 8], "epsilon": 1e-3}, path, trials=60)
    assert sorted(trials_run) == [(bits, trial) for bits in (4, 8) for trial in range(50, 60)]
    assert path.read_text().startswith(saved)
    assert "sweep-2" not in path.read_text()


def test_a_released_file_gains_the_columns_that_new_points_need(tmp_path):
    path = Path(shutil.copy(DATA / "sweep-0.1.0.csv", tmp_path))
    old = lab.read_results(path)
    new = results_for([{"true_arrivals": [1, 4, 9]}, {"feedback_channel": "bsc:0.02"}])
    ResultsFile(path).append(new)

    assert lab.read_results(path) == old + new
    names = "format", "continuous", "true_arrivals", "feedback_channel", "feedback_symbols"
    rows = csv.DictReader(path.read_text().splitlines())
    assert [[row[name][:26] for name in names] for row in rows] == [
        *[["sweep-1", "False", "", "", ""]] * 2,
        ["sweep-3", "True", "trace of 3 bits in 9 ticks", "", ""],
        ["sweep-3", "False", "", "bsc:0.02", "3"],
    ]


@pytest.mark.parametrize(("encoding", "delimiter"), [("utf-8", ","), ("utf-16", "\t")])
def test_a_released_file_gains_its_column_with_late_feedback(tmp_path, encoding, delimiter):
    text = (DATA / "sweep-0.1.0.csv").read_text().replace(",", delimiter) + "my note é\n"
    (path := tmp_path / "sweep.csv").write_text(text, encoding, newline="\r\n")
    old, other_sweep = lab.read_results(path), ResultsFile(path)
    late = results_for({"feedback": "late:1..2"})
    ResultsFile(path).append(late[:1])
    other_sweep.append(late[1:])

    assert lab.read_results(path) == old + late
    rows = csv.DictReader(path.read_text(encoding).splitlines(), delimiter=delimiter)
    assert [(row["point"][:9], row["feedback"], row["format"]) for row in rows] == [
        *((result.id[:9], "instant", "sweep-1") for result in old),
        ("my note é", None, None),
        *((result.id[:9], result.settings["feedback"], "sweep-2") for result in late),
    ]
