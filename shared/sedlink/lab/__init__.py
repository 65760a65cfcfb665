"""The lab: sweeps, bounds and the figures of the paper.

A sweep (`sweeps/`) sums each point's trials into a `Tally`, and returns it with the point's
settings as a `result`. A result's row of figures goes into `tables` and `figures/`, which reach the
disk through `files`. `bounds` and `entropy` are the paper's theory, and `rate_bounds` says what any
code can do. `paper/` uses all of these to draw each figure and judge each claim.
`round_off` says which settings count as the same.

Only plots and Dask need the `lab` extra.
"""

from sedlink.codes.measuring.intervals import error_interval
from sedlink.lab.bounds import (
    AssumptionError,
    ReliabilityBounds,
    reliability_bounds,
    type_set_bounds,
)
from sedlink.lab.entropy import Estimate, residual_entropy
from sedlink.lab.figures.plotting import plot
from sedlink.lab.rate_bounds import converse_rate, stop_feedback_rate
from sedlink.lab.result import Result
from sedlink.lab.sweeps.results_file import read_results
from sedlink.lab.sweeps.run import sweep
from sedlink.model.files.arrival_times import read_arrivals

__all__ = [
    "AssumptionError",
    "Estimate",
    "ReliabilityBounds",
    "Result",
    "converse_rate",
    "error_interval",
    "plot",
    "read_arrivals",
    "read_results",
    "reliability_bounds",
    "residual_entropy",
    "stop_feedback_rate",
    "sweep",
    "type_set_bounds",
]
