"""Shares the points' trials out in batches, and adds them up in order.

Trial i of a point depends only on the point and i. A point ends only at its fixed checks, and
whatever was run ahead of that is dropped. So batch sizes can follow the clock, and the numbers
still do not depend on the pool, on timing, or on where a run was cut and resumed.
"""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from sedlink.codes.measuring.tally import Tally
from sedlink.errors import SedlinkError
from sedlink.lab.result import UNFINISHED, Result, likeness
from sedlink.lab.sweeps.point import Point
from sedlink.lab.sweeps.pools import Pool, cluster_lost
from sedlink.lab.sweeps.until import FIRST_CHECK, Until, round_up

FIRST_BATCH = 4
MAX_BATCH = 1 << 20
# One batch runs while the next waits behind it, so no thread idles for the driver.
BATCHES_PER_THREAD = 2
RECOUNT_THREADS_S = 2.0


class Batch(NamedTuple):
    """Consecutive tallies from trial `first` on, cut at the checks."""

    first: int
    tallies: list[Tally]
    cpu_s: float


def run_batch(point: Point, edges: Sequence[int]) -> Batch:
    began_s = time.thread_time()
    tallies = [point.run(first, end - first) for first, end in pairwise(edges)]
    return Batch(edges[0], tallies, time.thread_time() - began_s)


@dataclass
class Job:
    """A point's progress. `result` always covers trials 0 to some count, with no gap."""

    point: Point
    until: Until
    result: Result
    issued: int
    running: int = 0
    trial_s: float | None = None
    ahead: dict[int, list[Tally]] = field(default_factory=dict)

    @classmethod
    def resume(cls, point: Point, until: Until, earlier: Result | None) -> "Job":
        if point.spec.endless and not point.continuous:
            until = replace(until, trials=round_up(until.trials, point.unit))
        tally = earlier.tally if earlier else Tally()
        settings = (earlier or point).settings
        job = cls(point, until, Result(settings, tally, UNFINISHED), issued=tally.trials)
        if earlier and earlier.ended_by != UNFINISHED:
            # It ended on a check or on another run's limit; either way it was looked at there.
            ended_by = until.reached(tally)
            job.result = Result(
                settings, tally if ended_by else tally.whole, ended_by or UNFINISHED
            )
            job.issued = job.result.tally.trials
        else:
            job._extend(Tally())
        return job

    @property
    def finished(self) -> bool:
        return self.result.ended_by != UNFINISHED

    @property
    def has_more(self) -> bool:
        return not self.finished and self.issued < self.until.trials

    def next_edges(self, batch_s: float) -> list[int]:
        size = int(batch_s / self.trial_s) if self.trial_s else FIRST_BATCH
        if self.until.may_end_early:
            size = min(size, max(FIRST_CHECK, self.issued // 2))
        unit, first = self.point.unit, self.issued
        end = round_up(first + min(max(size, 1), MAX_BATCH), unit)
        self.issued = end = min(end, self.until.trials)
        self.running += 1
        return [first, *(check for check in self.until.checks(unit) if first < check < end), end]

    def take(self, batch: Batch) -> None:
        self.running -= 1
        self.trial_s = max(batch.cpu_s, 1e-4) / sum(tally.trials for tally in batch.tallies)
        self.ahead[batch.first] = batch.tallies
        while tallies := self.ahead.pop(self.result.tally.trials, None):
            for more in tallies:
                if not self.finished:
                    self._extend(more)

    def _extend(self, more: Tally) -> None:
        tally = self.result.tally + more
        may_end = tally.trials >= self.until.trials or tally.trials in self.until.checks(
            self.point.unit
        )
        ended_by = self.until.reached(tally) if may_end else None
        # One assignment, so that Ctrl-C cannot leave half a tally counted.
        self.result = Result(self.result.settings, tally, ended_by or UNFINISHED)


def plan_jobs(targets: Iterable[tuple[Point, Until]], earlier: Mapping[str, Result]) -> list[Job]:
    """A stored point goes on under its own settings, even if those carry round-off."""
    stored = sorted(earlier.values(), key=lambda result: result.progress)
    alike = {likeness(result.settings): result for result in stored}
    return [
        Job.resume(point, until, earlier.get(point.id) or alike.get(likeness(point.settings)))
        for point, until in targets
    ]


def run_jobs(
    jobs: Sequence[Job],
    pool: Pool,
    on_progress: Callable[[Job], None],
    on_threads: Callable[[int], None],
) -> None:
    waiting = (job for job in jobs if job.has_more)
    active: list[Job] = []
    running: dict[Future[Batch], Job] = {}
    unfinished = sum(not job.finished for job in jobs)
    recount_at_s = 0.0

    while unfinished:
        if time.monotonic() >= recount_at_s:
            threads = pool.threads()
            on_threads(threads)
            window = BATCHES_PER_THREAD * max(threads, 1)
            recount_at_s = time.monotonic() + RECOUNT_THREADS_S

        while len(running) < window:
            active = [job for job in active if job.has_more]
            # A new point comes before running ahead on a busy one, whose extra work may be dropped.
            if all(job.running for job in active) and (fresh := next(waiting, None)):
                active.append(fresh)
            if not active:
                break
            job = min(active, key=lambda job: job.running)
            running[pool.executor.submit(run_batch, job.point, job.next_edges(pool.batch_s))] = job

        for future in wait(running, RECOUNT_THREADS_S, FIRST_COMPLETED).done:
            job = running.pop(future)
            if not job.finished:
                job.take(_outcome(future, job.point))
                unfinished -= job.finished
                on_progress(job)


def _outcome(future: Future[Batch], point: Point) -> Batch:
    try:
        return future.result()
    except CancelledError as error:
        raise cluster_lost() from error
    except SedlinkError as error:
        raise type(error)(f"{point}: {error}") from error
