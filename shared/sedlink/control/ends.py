"""The sensor, which turns the state into bits, and the controller, which acts on their guesses."""

import warnings
from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple, Protocol

from numpy.typing import ArrayLike

from sedlink.control.plant import PlantLike, as_plant, project
from sedlink.control.steps import Scale, Steps, period_of
from sedlink.errors import InputError, OutOfStepError
from sedlink.model.notation import Floats, whole_number
from sedlink.model.spec import SpecLike
from sedlink.model.text import quote

_ROUND_OFF = 1e-12
LOST = 1 / _ROUND_OFF
"""At this many times the bound, round-off is about to hide the disturbance."""
# A slow plant is lost long before that: when it stays so many times beyond the twin's reach, for
# so many long runs of bits. Coming back from `LOST` takes 20.
_FAR, _LONG_RUNS = 100, 100
# A guess explains the inputs if each may be off by this share of a step, as rounded ones are. Over
# more ticks than these, that slack would hide a misheard bit.
_SLACK, _SLACK_TICKS = 0.015, 12


class GuessLike(Protocol):
    """The bits from index `start` on. Those before index `settled` will never change."""

    @property
    def start(self) -> int: ...
    @property
    def bits(self) -> str: ...
    @property
    def settled(self) -> int: ...


class Overload(NamedTuple):
    """A disturbance of `size` times its bound, which the state first showed on `tick`."""

    tick: int
    size: float


class OverloadWarning(UserWarning):
    """A sensor's first overload."""


class RunawayWarning(UserWarning):
    """A plant has been lost."""


class Controller:
    """Call `act` once on every tick. `period` is the ticks from bit to bit, or the link's spec."""

    def __init__(self, plant: PlantLike, period: int | SpecLike) -> None:
        plant = as_plant(plant)
        self._taken = Steps.none(Scale.of(plant, period_of(period)))
        # Of all the inputs that cancel a unit of the mode, the smallest.
        inputs = -plant.pole * plant.gain / (plant.gain @ plant.gain)
        self._inputs: float | Floats = float(inputs[0]) if len(inputs) == 1 else inputs
        self._tick = 0

    @property
    def start(self) -> int:
        """The index from which the next guess is needed."""
        return self._taken.start

    def act(self, guess: GuessLike) -> float | Floats:
        """The plant's input for this tick: a number, or a vector if B has several columns."""
        steps, settled = _read(guess, self._taken, self._tick)
        change = steps.minus(self._taken, self._tick)
        self._taken, self._tick = steps.without(settled), self._tick + 1
        return self._inputs * change + 0.0  # The sum turns -0 into 0.


class _Heard(NamedTuple):
    """A guess that was fed back: its tick, its steps, and how many of them are settled."""

    tick: int
    steps: Steps
    settled: int


class Sensor:
    """Call `measure` once on every tick, and `feedback` with the controller's guesses.

    `overloads` counts the disturbances beyond their bound, and `last_overload` is the latest.
    `recovering` is true while the last bit found the twin beyond the reach of its step.
    `lost` is true while the plant has run away, whatever the cause.
    """

    lost = _warned = False
    _far_ticks = 0
    _doubtful: _Heard | None = None  # the latest such guess, until the inputs can test it
    _refuted: _Heard | None = None  # the last one tested, if it failed

    def __init__(self, plant: PlantLike, period: int | SpecLike) -> None:
        plant = as_plant(plant)
        self.overloads = 0
        self.last_overload: Overload | None = None
        self.recovering = False
        self._plant, self._scale = plant, Scale.of(plant, period_of(period))
        self._sent = self._heard = Steps.none(self._scale)
        self._tick = self._heard_tick = -1
        self._mode = 0.0
        self._moves: deque[float] = deque()  # by the inputs since the guess that was heard

    @property
    def start(self) -> int:
        """The index from which the next guess is needed."""
        return self._heard.start

    def measure(self, state: ArrayLike, last_input: ArrayLike) -> int | None:
        """This tick's bit, if it has one. `last_input` is what `act` gave a tick ago, or 0."""
        plant, scale = self._plant, self._scale
        mode = project(plant.mode, state, "the state")
        move = project(plant.gain, last_input, "the input") if self._tick >= 0 else 0.0
        if self._is_stale and not self._doubtful:
            raise OutOfStepError(
                f"the sensor has heard no guess for {len(self._moves)} ticks, and round-off would "
                "take over: give the controller's guesses to its feedback"
            )
        self._check_disturbance(mode, move)
        self._check_runaway(abs(mode))
        if self._tick > self._heard_tick:
            self._moves.append(move)
        self._mode, self._tick = mode, self._tick + 1
        if self._tick % scale.period:
            return None
        if self._doubtful:
            self._test(self._doubtful)

        # The twin comes from the measured state each time. Run on its own, its round-off would
        # grow as fast as the plant does.
        twin = mode - self._moved(self._moves) - self._sent.minus(self._heard, self._tick)
        self.recovering = abs(twin) > 2 * self._sent.states[-1][0] * (1 + _ROUND_OFF)
        bit = int(twin * scale.sign(self._tick // scale.period) > 0)
        self._sent = self._sent.with_bits(self._sent.bits + str(bit))
        return bit

    def feedback(self, guess: GuessLike, late: int = 0) -> None:
        """The guess that the controller acted on, `late` ticks before the last one measured.

        An encoder's guess knows how late it is, and needs no `late`.
        """
        tick = self._tick - max(late and whole_number(late, "late"), getattr(guess, "late", 0))
        if tick < self._heard_tick:
            return
        heard = _Heard(tick, *_read(guess, self._heard, tick))
        if getattr(guess, "doubtful", False):
            self._doubtful = heard
        else:
            self._take(heard)

    def _take(self, heard: _Heard) -> None:
        tick, steps, settled = heard
        # A bit that has settled wrongly counts as sent, so the twin takes over what it has cost.
        sent = self._sent.with_bits(steps.bits[:settled] + self._sent.bits[settled:])
        self._sent, self._heard = sent.without(settled), steps.without(settled)
        for _ in range(min(tick - self._heard_tick, len(self._moves))):
            self._moves.popleft()
        self._heard_tick, self._doubtful, self._refuted = tick, None, None

    def _test(self, heard: _Heard) -> None:
        """Take a guess that may be misheard if it explains the inputs since the last one taken.

        If the inputs were far from the controller's, none ever will. So it is also taken if it
        is whole and more of it is acknowledged than at the last failure, or if round-off says so.
        """
        ticks, size = heard.tick - self._heard_tick, abs(self._plant.pole)
        moved = self._moved(islice(self._moves, ticks))
        slack = _SLACK * sum(size**age for age in range(min(ticks, _SLACK_TICKS)))
        misfit = moved + heard.steps.minus(self._heard, heard.tick + 1)
        # After a restart, the two ends keep different old guesses until the new one has caught up.
        whole = self.start + len(heard.steps.bits) == self._scale.count(heard.tick)
        in_step = whole and self._refuted is not None and heard.settled > self._refuted.settled
        if abs(misfit) <= slack * self._scale.least_step or in_step or self._is_stale:
            self._take(heard)
        else:
            self._refuted = heard

    def _moved(self, moves: Iterable[float]) -> float:
        """What these moves have grown to, a tick after the last."""
        moved = 0.0
        for move in moves:
            moved = moved * self._plant.pole + move
        return moved

    @property
    def _is_stale(self) -> bool:
        return abs(self._plant.pole) ** len(self._moves) * _ROUND_OFF > 1

    def _check_runaway(self, size: float) -> None:
        scale, bound = self._scale, self._plant.bound
        self._far_ticks = self._far_ticks + 1 if size > _FAR * 2 * scale.least_step else 0
        self.lost = (
            size > LOST * bound or self._far_ticks > _LONG_RUNS * scale.long_run * scale.period
        )
        if self.lost and not self._warned:
            self._warned = True
            warnings.warn(
                f"the plant has run away: on tick {self._tick + 1} its unstable mode is "
                f"{size / bound:.3g} times the bound of its disturbance. Either the link is too "
                "noisy or too late for this pole, or the plant, the period or the input is not "
                "what the sensor and the controller were told",
                RunawayWarning,
                stacklevel=3,
            )

    def _check_disturbance(self, mode: float, move: float) -> None:
        # The first state may lie anywhere within reach.
        bound = self._plant.bound if self._tick >= 0 else 2 * self._scale.least_step
        grown = self._plant.pole * self._mode
        size = abs(mode - grown - move)
        if size <= bound + _ROUND_OFF * (bound + abs(grown) + abs(move)):
            return
        self.overloads += 1
        self.last_overload = Overload(self._tick + 1, size / bound)
        if self.overloads == 1:
            warnings.warn(
                f"the disturbance before tick {self._tick + 1} was {size / bound:.3g} times its "
                "bound. The loop takes larger steps until it has recovered; the sensor's "
                "`overloads` counts any more",
                OverloadWarning,
                stacklevel=3,
            )


def _read(guess: GuessLike, known: Steps, tick: int) -> tuple[Steps, int]:
    """The steps of a guess on a tick, and how many of them are settled."""
    start = known.start
    if not hasattr(guess, "settled"):
        raise InputError(
            f"{quote(guess)} is not a guess; give what a decoder's, an encoder's or a client's "
            "`guess` returns"
        )
    if guess.start > start:
        raise InputError(
            f"the guess starts at bit {guess.start}, but bit {start} is not known to be settled: "
            "ask for it from this end's `start`"
        )
    bits = guess.bits[start - guess.start : known.scale.count(tick) - guess.start]
    if not isinstance(bits, str) or bits.strip("01"):
        raise InputError(f"a guess's bits must be a string of 0 and 1, not {quote(bits)}")
    return known.with_bits(bits), min(max(guess.settled - start, 0), len(bits))
