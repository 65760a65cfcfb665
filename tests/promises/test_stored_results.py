"""The sweeps and the results that 0.2.0 stored open whole."""

import copy
import json
import pickle
import shutil

from sedlink import lab
from tests.promises.answers import assert_kept
from tests.promises.lab_results import FOLDER, GRID, MORE_TRIALS, TRIALS, results, rows

ANSWERS = json.loads((FOLDER / "results.json").read_text())


def test_a_sweep_file_opens_whole_and_resumes(tmp_path):
    path = tmp_path / "sweep.csv"
    shutil.copy(FOLDER / "sweep-2.csv", path)
    assert "sweep-2" in (before := path.read_text())
    assert_kept(ANSWERS["stored"], rows(lab.read_results(path)))

    assert_kept(ANSWERS["stored"], rows(lab.sweep(GRID, path, trials=TRIALS)))
    assert path.read_text() == before, "a point lost its identity, and was run again"

    lab.sweep(GRID, path, trials=MORE_TRIALS)
    resumed = rows(lab.read_results(path))
    assert set(resumed) == set(ANSWERS["resumed"])
    assert_kept(ANSWERS["resumed"], resumed)


def test_pickled_results_open_whole_and_the_same_calls_repeat_them():
    pickled, today = pickle.loads((FOLDER / "results.pickle").read_bytes()), results()
    for name, value in pickled.items():
        for each in value, copy.deepcopy(value), today[name]:
            assert_kept(ANSWERS[name], each)
        assert repr(value)
    assert pickled["stream stats"].seed == 3
    for result in pickled["lab results"]:
        assert_kept(ANSWERS["stored"][result.id]["row"], result.row())
