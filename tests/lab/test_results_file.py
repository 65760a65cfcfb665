import csv

import pytest

from sedlink import lab
from sedlink.errors import InputError, SedlinkError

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
        ("sweep-1", "sweep-2", "line 2 is in format sweep-2.*upgrade sedlink"),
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
