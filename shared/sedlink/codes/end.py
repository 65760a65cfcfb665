"""What `Encoder` and `Decoder` have in common. Each checks its input and asks one inner end."""

from threading import RLock
from typing import Any, Generic, Protocol, TypeVar

from sedlink.codes.pickling import VERSION, reopen
from sedlink.codes.upgrades import upgrade
from sedlink.codes.view import BeliefView, Guess, History
from sedlink.model.spec import Spec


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

    def __init__(self, spec: Spec, inner: Inner) -> None:
        self.spec = spec
        self._inner, self._history, self._lock = inner, History(), RLock()

    def __reduce__(self) -> tuple[object, ...]:
        stored = {name: each for name, each in vars(self).items() if name != "_lock"}
        return reopen, (type(self), VERSION), stored

    def __setstate__(self, stored: dict[str, Any]) -> None:
        vars(self).update(upgrade(stored), _lock=RLock())

    @property
    def digest(self) -> int:
        """63 bits that two ends share while their specs and their beliefs are the same.

        Compare them after the same number of outputs. The encoder counts those that are due back.
        """
        with self._lock:
            return self._inner.digest

    @property
    def stalled(self) -> bool:
        """Whether this end is waiting for the channel to come out of a long fade."""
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
