"""Runs a grid of points, saving as it goes."""

import time
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from sedlink.lab.result import Result
from sedlink.lab.sweeps.grid import Grid, expand
from sedlink.lab.sweeps.jobs import Job, plan_jobs, run_jobs
from sedlink.lab.sweeps.point import Point
from sedlink.lab.sweeps.pools import open_pool
from sedlink.lab.sweeps.progress import SweepBar
from sedlink.lab.sweeps.results_file import ResultsFile
from sedlink.lab.sweeps.until import Until
from sedlink.model.spec import Spec
from sedlink.model.true_arrivals import warn_of_a_trace

# Unfinished points are saved this often: a twentieth of the time run so far, within these limits.
SAVE_EVERY_S = (1.0, 60.0)


def sweep(
    grid: Grid | Spec | Sequence[Grid | Spec],
    out: str | PathLike[str] | None = None,
    *,
    trials: int | None = None,
    errors: int | None = None,
    precision: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> list[Result]:
    """Simulate every point of `grid`, and return the results in the grid's order.

    `grid` maps fields of `Spec`, and the options of `simulate`, to a value or a list of values; a
    list of such grids, or of specs, is their union. Text may hold ranges, as "biawgn:0..6..2,8"
    does. A point runs until `trials`, `errors` or `precision` is reached; a grid may set its own.
    With `out`, results are appended to that CSV file, and what it holds is not run again.
    `scheduler` is the address of a Dask scheduler, or a `distributed.Client`.
    """
    targets = expand(grid, trials=trials, errors=errors, precision=precision)
    return run_points(targets, out, workers=workers, scheduler=scheduler, progress=progress)


def run_points(
    targets: Iterable[tuple[Point, Until]],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> list[Result]:
    """`sweep` for points that are already made."""
    file = None if out is None else ResultsFile(Path(out).expanduser())
    jobs = plan_jobs(targets, file.results if file else {})
    for arrivals in {job.point.spec.arrivals for job in jobs if not job.point.true_arrivals}:
        warn_of_a_trace(arrivals)
    if all(job.finished for job in jobs):
        return [job.result for job in jobs]

    bar = SweepBar(jobs, shown=progress)

    def on_progress(job: Job) -> None:
        saver.note(job)
        bar.on_progress(job)

    with open_pool(workers, scheduler) as pool, bar.display:
        if file:
            file.append()
        if scheduler is None:
            jobs[0].point.compile()
        saver = _Saver(file)
        try:
            run_jobs(jobs, pool, on_progress, bar.on_threads)
        finally:
            saver.save()
    return [job.result for job in jobs]


class _Saver:
    """Saves a point when it finishes, and the others now and then."""

    def __init__(self, file: ResultsFile | None) -> None:
        self._file = file
        self._unsaved: dict[int, Job] = {}
        self._began_s = self._saved_s = time.monotonic()

    def note(self, job: Job) -> None:
        self._unsaved[id(job)] = job
        now_s = time.monotonic()
        shortest_s, longest_s = SAVE_EVERY_S
        if now_s - self._saved_s >= min(max(shortest_s, (now_s - self._began_s) / 20), longest_s):
            self._saved_s = now_s
            self.save()
        elif job.finished:
            self._write([job])

    def save(self) -> None:
        self._write(list(self._unsaved.values()))

    def _write(self, jobs: list[Job]) -> None:
        if self._file:
            saved = self._file.results
            results = [job.result for job in jobs if job.result.tally.trials]
            self._file.append(result for result in results if saved.get(result.id) != result)
        for job in jobs:
            del self._unsaved[id(job)]
