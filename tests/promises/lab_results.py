"""Sweeps and pickled results for 0.2.0. Run with its Python, this file records them."""

import pickle
import sys
from pathlib import Path

import numpy as np

import sedlink
from sedlink import lab

FOLDER = Path(__file__).with_name("0.2.0")
SHARED = {"frame_bits": 6, "epsilon": 0.05}
BURSTS = "gilbert:0.01,0.2,0.05,0.2"
GRID = [
    SHARED | {"feedback": ["instant", "late:2", "every:3"]},
    SHARED | {"channel": [BURSTS, "bsc-upto:0.2"], "true_channel": [None, {"errors": "0001000"}]},
    # Round-off that the release took at its word.
    SHARED | {"epsilon": [float(np.nextafter(1e-5, 0)), 10**-2.5]},
    SHARED | {"channel": "bsc:0.3", "true_channel": f"bsc:{0.1 + 0.2}"},
    SHARED | {"frame_bits": None, "trials": 8192},
]
TRIALS, MORE_TRIALS = 10, 16


def results():
    return {
        "stats": sedlink.simulate(SHARED | {"feedback": "late:2"}, 50, seed=3),
        "stream stats": sedlink.simulate(SHARED | {"frame_bits": None}, 10_000, seed=3),
        "lab results": lab.sweep(GRID[0], trials=TRIALS),
    }


def rows(found):
    return {result.id: {"row": result.row(), "tally": result.tally} for result in found}


if __name__ == "__main__":
    from answers import save

    if (FOLDER / "sweep-2.csv").exists():
        sys.exit("the sweep is recorded already")
    (FOLDER / "results.pickle").write_bytes(pickle.dumps(pickled := results()))
    stored = rows(lab.sweep(GRID, FOLDER / "sweep-2.csv", trials=TRIALS, workers=1))
    resumed = rows(lab.sweep(GRID, trials=MORE_TRIALS, workers=1))
    save(FOLDER / "results.json", pickled | {"stored": stored, "resumed": resumed})
