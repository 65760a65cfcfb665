"""The links that a `Loop` can run over. Each takes a tick's bit, and gives the guess after it."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sedlink.codes.belief.lanes import ONE_LANE
from sedlink.codes.belief.type_sets import TypeSetBeliefs
from sedlink.codes.decoder import Decoder
from sedlink.codes.duplex.wires import back_uses, forward_uses
from sedlink.codes.encoder import Encoder
from sedlink.codes.events import USE
from sedlink.codes.kernel.entries.lanes import count_ticks
from sedlink.codes.noise import Noise
from sedlink.codes.sending.sources import Sources
from sedlink.codes.view import Guess
from sedlink.control.steps import period_of
from sedlink.errors import InputError
from sedlink.model.catalogue import CODES
from sedlink.model.feedback import Feedback, parse_feedback
from sedlink.model.spec import Spec, SpecLike, as_spec


@dataclass(frozen=True)
class Repetition:
    """Each bit is sent on `period` ticks running, and guessed by its likelihood so far."""

    period: int
    channel: object = "bsc:0.02"


class Guessed(NamedTuple):
    """A guess without its confidences."""

    start: int
    bits: str
    settled: int
    late: int = 0


def make_link(link: SpecLike | Repetition) -> "CodedLink | DuplexLink | RepeatedLink":
    if isinstance(link, Repetition):
        return RepeatedLink(link)
    spec = as_spec(link)
    period = period_of(spec)
    if not (spec.endless or CODES[spec.code].buffers):
        raise InputError(
            f"frames of {spec.code} cannot keep to a sensor's pace; give frame_bits=None for the "
            f"endless stream{', or the code block for buffered frames' * (not spec.feedback_dmc)}"
        )
    if spec.dmc.capacity <= 1 / period:
        raise InputError(
            f"{spec.arrivals} is {1 / period:.4g} bits a tick, and the channel carries "
            f"at most {spec.dmc.capacity:.4g}; send bits less often"
        )
    return DuplexLink(spec) if spec.feedback_dmc else CodedLink(spec)


class _PerfectFeedback:
    """The encoder's own guess would be an earlier one of the decoder's, so that is handed back."""

    back, misheard = None, False

    def __init__(self, feedback: Feedback) -> None:
        self._feedback, self._ticks = feedback, 0
        self._guesses: deque[Guessed] = deque(maxlen=feedback.depth)

    def fed_back(self, start: int) -> Guessed | None:
        late = self._ticks - self._feedback.due(self._ticks)
        return self._guesses[-late - 1]._replace(late=late) if late < self._ticks else None

    def _note(self, guess: Guessed) -> Guessed:
        self._guesses.append(guess)
        self._ticks += 1
        return guess


class CodedLink(_PerfectFeedback):
    """The endless stream, or buffered frames: one fills while the last is sent.

    Both ends' beliefs are identical, so it keeps only the decoder's, as a trial does. The bits are
    used only to pick the input. An `Encoder` and a `Decoder` give the same guesses, more slowly.
    """

    def __init__(self, spec: Spec) -> None:
        self.period, self.channel = period_of(spec), spec.dmc
        super().__init__(parse_feedback(spec.feedback))
        self._size = spec.frame_bits or 0
        self._beliefs = TypeSetBeliefs(spec, spec.dmc, 1)
        self._sources = Sources(self._beliefs)
        self._use = np.zeros(1, USE)
        self._waiting: list[int] = []
        self._frames, self._open = 0, False
        self._final = Guessed(0, "", 0)

    def carry(self, bit: int | None, noise: Noise, start: int) -> Guessed:
        """The guess is from index `start`, which must be settled, and never goes back."""
        beliefs, rings = self._beliefs, self._sources.rings
        if bit is not None:
            self._waiting.append(bit)
        self._admit()
        first, final, settled, _ = self._final
        final, rest = final[start - first :], ""
        if self._open:
            count_ticks(rings, ONE_LANE, self._use)
            beliefs.prepare(ONE_LANE)
            beliefs.choose_inputs(rings, ONE_LANE, self._use)
            ended = beliefs.observe(ONE_LANE, noise.apply(self._use.tobytes()))
            if ended and beliefs.states[0]["stopped"]:
                final, self._open = final + beliefs.decided(0, 0, self._size), False
            else:
                guess = beliefs.guess(0, (self._frames - 1) * self._size)
                if guess.start > settled:
                    final += beliefs.decided(0, settled, guess.start)
                rest = guess.bits
        self._final = Guessed(start, final, start + len(final))
        return self._note(Guessed(start, final + rest, start + len(final)))

    def _admit(self) -> None:
        """The stream takes each bit at once. A frame takes all of its own when the link is free."""
        count, sources = self._size or 1, self._sources
        if len(self._waiting) < count or (self._open and self._size):
            return
        if not self._open:
            self._beliefs.begin(0, self._frames)
            sources.begin(0, self._frames)
            self._frames, self._open = self._frames + 1, True
        sources.load(0, np.array(self._waiting[:count], np.uint8), np.zeros(count, np.int64))
        del self._waiting[:count]


class DuplexLink:
    """The endless stream over two noisy wires. The ends may differ here, so it runs both."""

    back_noise: Noise

    def __init__(self, spec: Spec) -> None:
        self.period, self.channel, self.back = period_of(spec), spec.dmc, spec.feedback_dmc
        self._encoder, self._decoder = Encoder(spec), Decoder(spec)
        self._digests = deque([self._decoder.digest], parse_feedback(spec.feedback).depth)

    @property
    def misheard(self) -> bool:
        return self._encoder.digest not in self._digests

    def carry(self, bit: int | None, noise: Noise, start: int) -> Guess:
        encoder, decoder = self._encoder, self._decoder
        x = encoder.send(bit) or 0
        decoder.receive(noise.apply(forward_uses(encoder.ticks, x))[0])
        encoder.feedback(self.back_noise.apply(back_uses(encoder.ticks, bytes(decoder.reply()))))
        self._digests.append(decoder.digest)
        return decoder.guess(start)

    def fed_back(self, start: int) -> Guess:
        return self._encoder.guess(start)


class RepeatedLink(_PerfectFeedback):
    def __init__(self, code: Repetition) -> None:
        self.period = period_of(code.period)
        self.channel = as_spec({"channel": code.channel}).dmc
        super().__init__(Feedback())
        self._inputs = sorted(self.channel.confirm_pair)
        self._likelihoods = self.channel.matrix[self._inputs].T.tolist()
        self._use = np.zeros(1, USE)
        self._chance_of_one = 0.5
        self._guess = Guessed(0, "", 0)

    def carry(self, bit: int | None, noise: Noise, start: int) -> Guessed:
        if bit is not None:
            self._use["x"], self._chance_of_one = self._inputs[bit], 0.5
        self._use["tick"] = tick = self._ticks + 1
        zero, one = self._likelihoods[noise.apply(self._use.tobytes())[0]]
        zero, one = zero * (1 - self._chance_of_one), one * self._chance_of_one
        self._chance_of_one = one / (zero + one) if zero + one else 0.5
        first, bits, settled, _ = self._guess
        earlier = bits[settled - first :]  # which a tie leaves standing
        likelier = earlier if earlier and one == zero else "01"[one > zero]
        bits = bits[start - first : settled - first] + likelier
        self._guess = Guessed(start, bits, tick // self.period)
        return self._note(self._guess)
