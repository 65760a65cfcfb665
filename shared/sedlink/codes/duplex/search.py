"""The encoder's search for what the decoder has received. The kernel's `replies` does the work."""

import numpy as np

from sedlink.codes.duplex.track import Track, mean_matrix, reply_words
from sedlink.codes.kernel.data.layout import Floats
from sedlink.codes.kernel.entries.replies import BEACON, BEACON_TICKS, HISTORY, Beam, hear
from sedlink.codes.pickling import restore
from sedlink.model.way_back import is_perfect

HISTORIES = 24
RING_TICKS = 64

# The chances on a tick that the wires enter each state that the spec leaves out, and leave it.
_DOUBT, _ENDS = 1e-3, np.array([0.005, 0.05, 0.05])
# A way back that is worse than stated gives noise for this share of its symbols.
_WORSE_NOISE = 0.3
# Odds of the dropped histories against the likeliest one.
_UNTRUSTED, _LOST, _FOUND = 1e4, 1e5, 1e-3


class Search:
    __setstate__ = restore

    def __init__(self, track: Track) -> None:
        spec, back = track.spec, track.back
        self.tick = 0
        self.lost = False
        """The replies have long fitted no history."""
        self._dropped = 0.0
        # `sure` takes a perfect way back at its word, so doubt of that must cost far less than ε.
        doubt = spec.epsilon * 1e-5 if is_perfect(back) else _DOUBT
        forward, odds, moves = _expected_wires(track, doubt)
        self._beam = Beam(
            histories=np.zeros((2, HISTORIES), HISTORY),
            symbols=np.zeros((2, HISTORIES, RING_TICKS), np.uint8),
            shares=np.tile([*back.start, doubt, doubt, doubt], (2, HISTORIES, 1)),
            words=np.array(reply_words(spec), np.int64),
            forward=forward,
            odds=odds,
            moves=moves,
            restarts=doubt,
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


def _expected_wires(track: Track, doubt: float) -> tuple[Floats, Floats, Floats]:
    """`Beam.forward`, `odds` and `moves`.

    After the stated states of the way back come three more: it is worse than stated, the way
    forward is static, and the way back is out.
    """
    channel, back, stated = track.spec.dmc, track.back, len(track.back.start)
    forward = np.full((stated + 3, channel.inputs, BEACON + 2), 0.5)
    forward[:, :, : channel.outputs] = mean_matrix(channel)
    forward[-2, :, : channel.outputs] = 1 / channel.outputs
    mean = mean_matrix(back)
    noise = np.tile((mean[0] + mean[1]) / 2, (2, 1))
    worse = mean * (1 - _WORSE_NOISE) + noise * _WORSE_NOISE
    moves = np.full((stated + 3, stated + 3), doubt)
    # Rounded, since the last digits of a matrix product differ between processors.
    a_tick = np.linalg.matrix_power(back.transition, track.spec.feedback_symbols or 0).round(9)
    moves[:stated, :stated] = a_tick * (1 - 3 * doubt)
    moves[stated:] = np.hstack([np.outer(_ENDS, back.start), np.full((3, 3), _DOUBT)])
    moves[range(-3, 0), range(-3, 0)] = 1 - _ENDS - 2 * _DOUBT
    return forward, np.array([*back.states, worse, mean, noise]) / noise, moves
