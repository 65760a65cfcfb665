"""Monte Carlo trials. Trial i depends only on its experiment and on i."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from sedlink.codes.belief.tuning import make_code
from sedlink.codes.duplex.trials import link_trials, run_duplex
from sedlink.codes.kernel.entries.trials import NOT_KEPT, Trials
from sedlink.codes.kernel.jit.tiers import patiently
from sedlink.codes.measuring import queue
from sedlink.codes.measuring.bench import Bench as Bench  # A pickled Probe names it here.
from sedlink.codes.measuring.bench import random_frame as random_frame
from sedlink.codes.measuring.bench import run_stretch
from sedlink.codes.measuring.tally import Tally
from sedlink.codes.noise import check_seed
from sedlink.errors import InputError, prefixed
from sedlink.model.arrivals import BitLaw
from sedlink.model.channel import (
    Channel,
    TrueChannelForm,
    default_true_channel,
    normalise_channel,
    parse_true_channel,
)
from sedlink.model.spec import Spec
from sedlink.model.true_arrivals import TrueArrivals, normalise_true_arrivals
from sedlink.model.way_back import parse_true_feedback_channel

# The endless stream is simulated in independent stretches, so that workers can share it. They
# are long enough that the easy start of each lowers the mean delay by well under 1 %.
STRETCH_BITS = 4096
# Neighbouring bits share their luck, so standard errors come from the means of groups.
GROUP_BITS = 1024
_FRAMES_A_FADE = 16


class Engine(NamedTuple):
    """`run(first, count)` gives trials from the start of a stretch, and at most that stretch.

    Stretches are independent. A `stretch` of 1 means that `run` takes any span. Within a stretch,
    trials share their luck, and `group()` of them hardly do so with the next so many.
    """

    run: Callable[[int, int], Trials]
    stretch: int = 1
    group: Callable[[], int] = lambda: 1


@dataclass(frozen=True)
class Experiment:
    """A spec, and all that it is up against. `Experiment.of` checks the parts."""

    spec: Spec
    true_channel: TrueChannelForm | Channel | None = None
    seed: int = 0
    continuous: bool = False
    true_arrivals: TrueArrivals | None = None
    true_feedback_channel: TrueChannelForm | Channel | None = None

    @classmethod
    def of(
        cls,
        spec: Spec,
        *,
        seed: int = 0,
        true_channel: object = None,
        continuous: object = False,
        true_arrivals: object = None,
        true_feedback_channel: object = None,
    ) -> Self:
        """What is as the spec states it becomes None."""
        if not isinstance(continuous, bool | np.bool_):
            raise InputError(f"continuous: give true or false, not {continuous!r}")
        continuous = bool(continuous) or true_arrivals is not None
        if continuous and spec.feedback_channel is not None:
            raise InputError(
                "continuous and true_arrivals do not go with a feedback_channel, whose trials "
                "pause between frames; leave one of them out"
            )
        if continuous and isinstance(spec.law, BitLaw):
            raise InputError("continuous and true_arrivals do not go with a function as arrivals")
        source: Any = spec.arrivals if true_arrivals is None else true_arrivals
        with prefixed("true_arrivals:"):
            source = normalise_true_arrivals(source) if continuous else None
        with prefixed("true_channel:"):
            forward = _true_form(true_channel, spec.channel)
            parse_true_channel(forward, spec.dmc)
        with prefixed("true_feedback_channel:"):
            back = _true_form(true_feedback_channel, spec.feedback_channel)
            parse_true_feedback_channel(back, spec.feedback_dmc)
        arrivals = None if source == spec.arrivals else source
        return cls(spec, forward, check_seed(seed), continuous, arrivals, back)

    @property
    def engine(self) -> Engine:
        """The one place where a spec picks how it is run."""
        spec, world = self.spec, (self.spec, self.channel, self.seed)
        if spec.feedback_channel is not None:
            return self._duplex_engine()
        if self.continuous:
            run = partial(queue.run_continuous, *world, self._arrivals)
            return Engine(run, queue.stretch_of(spec), lambda: queue.group_of(spec, self.load()))
        if spec.endless:
            return Engine(partial(run_stretch, *world), STRETCH_BITS, lambda: GROUP_BITS)
        return Engine(partial(run_stretch, *world))

    @property
    def channel(self) -> Channel:
        return parse_true_channel(self.true_channel, self.spec.dmc)

    @cached_property
    def as_modelled(self) -> bool:
        """Whether the belief is the true posterior. Coarse merging, or a queue, changes that."""
        spec = self.spec
        known = spec.dmc.bound is None and spec.feedback_channel is None
        fine = (spec.merge_below or 0) <= 1e-3 * spec.epsilon
        timed = spec.one_length or not self.continuous
        return known and fine and timed and self.channel == spec.dmc

    def load(self, **limit: int) -> queue.Load:
        """That of a source that never waits."""
        return queue.load_of(self.spec, self.channel, self.seed, self._arrivals, **limit)

    def trials(self, first: int, count: int) -> Trials:
        """Trials `first` to `first + count - 1`."""
        run, stretch, _ = self.engine
        if stretch == 1:
            return run(first, count)
        end, skipped = first + count, first % stretch
        starts = range(first - skipped, max(end, first + 1), stretch)
        stretches = [run(start, min(stretch, end - start)) for start in starts]
        return Trials._make(np.concatenate(each)[skipped:] for each in zip(*stretches, strict=True))

    def compile(self) -> None:
        """Before a long run, and on the caller's thread, where Ctrl-C can stop that."""
        if self.spec.feedback_channel is None:  # Those trials go tick by tick, and need not wait.
            with patiently():
                self.trials(0, 0)

    def tally(self, trials: Trials, group: int | None = None) -> Tally:
        """Of trials that begin with a group."""
        spec, group = self.spec, group or self.engine.group()
        if self.as_modelled:
            tally = Tally.of(trials, group, self._floor)
        else:
            tally = Tally.of(trials._replace(doubt=NOT_KEPT), group)
        overloaded = self.continuous and (
            queue.is_too_much(spec, self.load())
            or (spec.endless and queue.falls_behind(trials.delay))
        )
        return replace(tally, outrun=tally.trials) if overloaded else tally

    def _duplex_engine(self) -> Engine:
        spec, truths = self.spec, (self.true_channel, self.true_feedback_channel)
        back = parse_true_feedback_channel(self.true_feedback_channel, spec.feedback_dmc)
        link, fades = link_trials(spec), self.channel.hidden or (back and back.hidden)
        # The pause parts two frames' luck, unless a fade outlasts it.
        group = GROUP_BITS if spec.endless else math.gcd(link, _FRAMES_A_FADE) if fades else 1
        return Engine(
            lambda first, count: run_duplex(spec, first, count, self.seed, *truths),
            link,
            lambda: group,
        )

    @cached_property
    def _floor(self) -> float:
        """Where an output can rule a string out, the floor may be all the doubt there is."""
        least = make_code(self.spec, self.spec.dmc).constants.least_mass
        return least * (10 if math.isinf(self.spec.dmc.c1) else 1)

    @property
    def _arrivals(self) -> Any:
        return self.true_arrivals or self.spec.arrivals


def run_trials(spec: Spec, first: int, count: int, **world: Any) -> Trials:
    """Trials `first` to `first + count - 1`, in the `world` that `Experiment.of` takes."""
    return Experiment.of(spec, **world).trials(first, count)


def _true_form(given: object, stated: Any) -> TrueChannelForm | Channel | None:
    form = given if isinstance(given, Channel | None) else normalise_channel(given)
    return None if form == default_true_channel(stated) else form
