"""A sweep's progress bar, on standard error."""

from collections.abc import Sequence
from importlib.util import find_spec

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from sedlink.codes.measuring.intervals import Z_SCORE
from sedlink.lab.sweeps.jobs import Job


class SweepBar:
    def __init__(self, jobs: Sequence[Job], *, shown: bool) -> None:
        # Rich needs ipywidgets to draw in a notebook; without it, the terminal's bar serves.
        console = Console(stderr=True, force_jupyter=None if find_spec("ipywidgets") else False)
        self.display = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            refresh_per_second=4,
            disable=not (shown and (console.is_terminal or console.is_jupyter)),
        )
        self._shown = shown
        self._task = self.display.add_task("Starting; the first run compiles", total=len(jobs))
        self._shares = {id(job): _share_done(job) for job in jobs}
        self._finished = sum(job.finished for job in jobs)
        self._has_threads = True
        self.display.update(self._task, completed=sum(self._shares.values()))

    def on_progress(self, job: Job) -> None:
        share = _share_done(job)
        self._finished += job.finished
        tally = job.result.tally
        self.display.update(
            self._task,
            advance=share - self._shares[id(job)],
            description=f"{self._finished}/{len(self._shares)} points;"
            f" this one {tally.trials:,} trials, {tally.errors:,} errors",
        )
        self._shares[id(job)] = share

    def on_threads(self, threads: int) -> None:
        if self._shown and self._has_threads and not threads:
            self.display.console.print("The cluster has no workers. Waiting for `dask worker`.")
        self._has_threads = threads > 0


def _share_done(job: Job) -> float:
    """By the target that is nearest."""
    tally, until = job.result.tally, job.until
    if job.finished:
        return 1.0
    shares = [tally.trials / until.trials]
    if until.errors:
        shares.append(tally.errors / until.errors)
    if until.precision and tally.groups > 1 and tally.delay_se > 0:
        wanted = until.precision * max(abs(tally.mean_delay), 1)
        shares.append((wanted / (Z_SCORE * tally.delay_se)) ** 2)
    return min(max(shares), 0.99)
