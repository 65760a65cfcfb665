"""Results with no simulation behind them, for tests of files and figures."""

from sedlink import lab
from sedlink.codes.measuring.tally import Tally
from sedlink.lab.sweeps.grid import expand

TALLY = Tally(trials=1, groups=1, ticks=9, tick_squares=81, delay_squares=9, delay_counts={3: 1})


def results_for(grid):
    return [lab.Result(point.settings, TALLY, "trials") for point, _ in expand(grid)]
