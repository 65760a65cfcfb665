"""What `Encoder` and `Decoder` have in common. Each checks its input and asks one inner end."""

import warnings
from threading import RLock
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from sedlink.codes.belief.beliefs import STOPPED
from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.pickling import VERSION, reopen
from sedlink.codes.receiving.stepped import SteppedReceiver
from sedlink.codes.sending.stepped import SteppedSender
from sedlink.codes.view import BeliefView, Guess, History
from sedlink.errors import InputError, StalledWarning
from sedlink.model.notation import whole_number
from sedlink.model.spec import Spec

# `skip_to` goes through this many lost ticks one by one. After more, the link has to restart.
_BRIDGED_TICKS = 64
_WARN_AFTER_TICKS = 512


class Readable(Protocol):
    @property
    def digest(self) -> int: ...
    @property
    def stalled(self) -> bool: ...
    def view(self) -> BeliefView | None: ...
    def guess(self) -> Guess:
        """The bits that follow the final ones."""


Inner = TypeVar("Inner", bound=Readable)


class End(Generic[Inner]):
    """Any thread may call an end, and the calls take turns."""

    _ticks = _stalled_checks = 0

    def __init__(self, spec: Spec, inner: Inner) -> None:
        self.spec = spec
        self._inner, self._history, self._lock = inner, History(), RLock()

    def __reduce__(self) -> tuple[object, ...]:
        stored = {name: each for name, each in vars(self).items() if name != "_lock"}
        return reopen, (type(self), VERSION), stored

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update(_upgrade(stored), _lock=RLock())

    @property
    def ticks(self) -> int:
        """How many it has had. With a `feedback_channel`, the two ends must count them alike."""
        return self._ticks

    @property
    def digest(self) -> int:
        """63 bits that two ends share while their specs and their beliefs are the same.

        Compare them after the same number of outputs. The encoder counts those that are due back.
        """
        with self._lock:
            return self._inner.digest

    @property
    def stalled(self) -> bool:
        """Whether this end is waiting for the channel to come out of a long fade or an outage."""
        with self._lock:
            return self._inner.stalled

    def guess(self, start: int = 0) -> Guess:
        """The likeliest value of every bit from index `start` on, decided or not.

        The encoder's is what the decoder's was after the last output that is due back.
        """
        with self._lock:
            return self._history.guess(start, self._inner.guess())

    def view(self) -> BeliefView | None:
        """The belief after the last output that is due. The encoder's has the true string too."""
        with self._lock:
            return self._inner.view()

    def _count_tick(self) -> None:
        self._ticks += 1
        if self._ticks % (_WARN_AFTER_TICKS // 4) or not self.spec.feedback_channel:
            return
        self._stalled_checks = self._stalled_checks + 1 if self._inner.stalled else 0
        if self._stalled_checks == 5:
            warnings.warn(
                f"the {type(self).__name__.lower()} has had only static for {_WARN_AFTER_TICKS} "
                "ticks, and is waiting: check both wires, and that the two ends have the same "
                "spec and count the same ticks",
                StalledWarning,
                stacklevel=3,
            )

    def _jump_far(self, tick: object) -> None:
        """To a tick too far ahead to go through the lost ones. A near one is only checked."""
        if not isinstance(self._inner, DuplexSender | DuplexReceiver):
            raise InputError("only an end with a feedback_channel can skip ticks")
        target = whole_number(tick, "tick", self._ticks, 1 << 61)
        if target - self._ticks > _BRIDGED_TICKS:
            self._ticks = target
            self._inner.skip_to(target)


def _upgrade(stored: dict[str, Any]) -> dict[str, Any]:
    """In version 1 of a pickle, the end itself held what its inner end holds now."""
    if "_sender" in stored:
        return _move(stored, "_sender", SteppedSender, "_group_guess _lagging _asleep _flushed")
    if "_receiver" in stored:
        # A frame that had stopped stood among the lanes as minus its last round.
        lanes = (fields := vars(stored["_receiver"]))["_lanes"]
        fields.update(_lanes=np.maximum(lanes, STOPPED), _last_rounds=np.maximum(-lanes, 0))
        return _move(stored, "_receiver", SteppedReceiver, "_padding")
    return stored


def _move(stored: dict[str, Any], old: str, kind: type, names: str) -> dict[str, Any]:
    inner: object = object.__new__(kind)
    vars(inner).update(vars(stored.pop(old)), **{name: stored.pop(name) for name in names.split()})
    return stored | {"_inner": inner}
