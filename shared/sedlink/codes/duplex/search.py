"""The encoder's search for what the decoder has received. The kernel's `replies` does the work."""

import numpy as np

from sedlink.codes.duplex.track import Track, mean_matrix, reply_words
from sedlink.codes.kernel.entries.replies import BEACON_TICKS, HISTORY, Beam, hear
from sedlink.codes.pickling import restore
from sedlink.model.way_back import is_perfect

HISTORIES = 24
RING_TICKS = 64

_DOUBT = 1e-5
# Odds of the dropped histories against the likeliest one.
_UNTRUSTED, _LOST, _FOUND = 1e2, 1e4, 1e-3


class Search:
    __setstate__ = restore

    def __init__(self, track: Track) -> None:
        spec, back = track.spec, track.back
        self.tick = 0
        self.lost = False
        """The replies have long fitted no history."""
        self._dropped = 0.0
        self._beam = Beam(
            histories=np.zeros((2, HISTORIES), HISTORY),
            symbols=np.zeros((2, HISTORIES, RING_TICKS), np.uint8),
            words=np.array(reply_words(spec), np.int64),
            forward=mean_matrix(spec.dmc),
            back=back.states.copy(),
            shares=back.start.copy(),
            # `sure` takes a perfect way back at its word, so doubt of that must cost less than ε.
            doubt=spec.epsilon * 1e-6 if is_perfect(back) else _DOUBT,
            root=track.root,
        )
        self._begin(track.place.key)

    @property
    def trusted(self) -> bool:
        """Whether the likeliest history is likely enough to act on."""
        return self._dropped < _UNTRUSTED

    @property
    def restart(self) -> int:
        """The tick of the likeliest history's last restart."""
        return int(self._beam.histories[self.tick & 1, 0]["restart"])

    def symbol(self, tick: int) -> int:
        """The likeliest history's, on one of the last `RING_TICKS`."""
        return int(self._beam.symbols[self.tick & 1, 0, tick % RING_TICKS])

    def hear(self, x: int, heard: bytes) -> tuple[int, float]:
        """Returns where the likeliest history forks from the last, and the evidence for it."""
        self.tick += 1
        fork, evidence, self._dropped = hear(self._beam, self.tick, x, heard, self._dropped)
        self.lost = self._dropped > (_FOUND if self.lost else _LOST)
        return int(fork), evidence

    def skip_to(self, tick: int) -> None:
        """No history is known any more."""
        self.tick, self.lost, self._dropped = tick, True, _LOST
        self._begin(0)

    def _begin(self, key: int) -> None:
        self._beam.histories["weight"] = 0
        self._beam.histories[self.tick & 1, 0] = 1.0, key, -BEACON_TICKS, 0, 0
