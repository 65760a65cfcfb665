import random
from collections import deque

from sedlink import Decoder, Encoder, Spec

BASE = {
    "frame_bits": 32,
    "arrivals": "bernoulli:0.4",
    "epsilon": 1e-3,
    "feedback_channel": "bsc:0.02",
}

# What a wire that is out does to a symbol.
FAULTS = {
    "lost": lambda symbol, rng: None,
    "static": lambda symbol, rng: rng.getrandbits(1),
    "stuck": lambda symbol, rng: 1,
    "inverted": lambda symbol, rng: 1 - symbol,
    "worse": lambda symbol, rng: symbol ^ (rng.random() < 0.2),
}


def spec_with(**fields):
    return Spec(**BASE | fields)


class Duplex:
    """An `Encoder` and a `Decoder` on two BSCs whose noise is the test's own."""

    def __init__(self, spec, seed=0, back_flip=0.02, decoder_spec=None):
        self.encoder, self.decoder = Encoder(spec), Decoder(decoder_spec or spec)
        self.rng, self.flip, self.back_flip = random.Random(seed), 0.02, back_flip
        self.late, self.in_flight = int(spec.feedback.partition(":")[2] or 0), deque()
        self.sent, self.frames, self.in_step = "", [], 0

    @property
    def received(self):
        return "".join(self.frames)

    def tick(self, bit=None, forward=None, back=None):
        """`forward` and `back` name the fault of that way on this tick."""
        rng = self.rng
        self.sent += "" if bit is None else str(bit)
        y = self.encoder.send(bit) ^ (rng.random() < self.flip)
        bits = self.decoder.receive(FAULTS[forward](y, rng) if forward else y)
        self.frames += [bits] if bits else []
        heard = [symbol ^ (rng.random() < self.back_flip) for symbol in self.decoder.reply()]
        self.in_flight.append([FAULTS[back](each, rng) for each in heard] if back else heard)
        if len(self.in_flight) > self.late:
            self.encoder.feedback(self.in_flight.popleft())
        self.in_step += self.encoder.digest == self.decoder.digest
        return bits

    def run(self, ticks, **faults):
        for _ in range(ticks):
            self.tick(**faults)

    def busy_tick(self, **faults):
        """A tick of a source that keeps at most 100 bits ahead of the decoder."""
        arrives = self.rng.random() < 0.25 and len(self.sent) < self.decoder.settled + 100
        return self.tick(self.rng.getrandbits(1) if arrives else None, **faults)

    def push(self, bits):
        self.sent += bits
        self.encoder.push(bits)

    def finish(self):
        assert self.encoder.flush() == 0
        for _ in range(3000):
            if self.encoder.acknowledged >= len(self.sent):
                return
            self.tick()
        raise AssertionError("the last bits are never acknowledged")

    def wrong_frames(self):
        wrong = first = 0
        for frame in self.frames:
            wrong += frame != self.sent[first : first + self.decoder.spec.frame_bits]
            first += len(frame)
        return wrong
