"""A link with a `feedback_channel`: what a tick and going back cost, and how it bears outages.

python -m benchmarks.duplex [speed] [outages] [idle]
"""

import pickle
import random
import sys
import time
import warnings
from functools import partial
from statistics import mean, median, stdev

from benchmarks.kernel import compare
from sedlink import Decoder, Encoder, Spec
from sedlink.errors import StalledWarning

PERFECT = Spec(frame_bits=32, arrivals="bernoulli:0.4", epsilon=1e-3)
NOISY = PERFECT.replace(feedback_channel="bsc:0.02")
# The stop, the ticks of each outage, and their number.
OUTAGES = ("sure", 100, 40), ("sure", 1000, 20), ("sure", 100_000, 1), ("posterior", 100, 40)


class Link:
    """The public ends on two BSCs. The source keeps to its law, but pauses between frames."""

    def __init__(self, spec: Spec, back_flip: float = 0.02) -> None:
        self.encoder, self.decoder, self.rng = Encoder(spec), Decoder(spec), random.Random(0)
        self.sent, self.received, self.last_bit_tick, self._back_flip = [], "", 0, back_flip

    def tick(self, source: bool = True, forward: float = 0.02, back: float | None = None) -> str:
        """`forward` and `back` are the chances of a flip on this tick."""
        encoder, decoder, draw, bit = self.encoder, self.decoder, self.rng.random, None
        size = encoder.spec.frame_bits
        room = len(self.sent) < decoder.settled + (size or 200)
        if source and room and draw() < (0.05 if size and len(self.sent) % size == 0 else 0.4):
            self.sent.append(bit := "01"[draw() < 0.5])
            self.last_bit_tick = encoder.ticks + 1
        if (x := encoder.send(bit)) is None:
            return ""
        bits = decoder.receive(y := x ^ (draw() < forward))
        self.received += bits
        flip = self._back_flip if back is None else back
        noisy = encoder.spec.feedback_channel
        encoder.feedback([each ^ (draw() < flip) for each in decoder.reply()] if noisy else y)
        return bits

    def seconds_a_use(self, ticks: int = 2000) -> float:
        began, uses = time.process_time(), self.decoder.ticks
        for _ in range(ticks):
            self.tick()
        return (time.process_time() - began) / (self.decoder.ticks - uses)

    def next_delay(self) -> int:
        while not self.tick():
            pass
        return self.encoder.ticks - self.last_bit_tick

    def wrong_frames(self) -> int:
        pairs = enumerate(zip(self.received, self.sent, strict=False))
        return len({place // self.encoder.spec.frame_bits for place, (a, b) in pairs if a != b})


def going_back_s(link: Link, count: int = 15) -> float:
    """The median tick on which the encoder undoes one: its reply was inverted a tick before."""
    times = []
    while len(times) < count:
        link.seconds_a_use(20 + len(times))
        link.tick(back=1.0)
        began = time.perf_counter()
        link.tick(back=0.0)
        times += [time.perf_counter() - began] * (link.encoder._inner.undone == 1)
    return median(times)


def speed() -> None:
    for change in {}, {"stop": "posterior"}, {"frame_bits": None}:
        noisy, perfect = Link(NOISY.replace(**change)), Link(PERFECT.replace(**change))
        compare(f"noisy / perfect way back, {change}", noisy.seconds_a_use, perfect.seconds_a_use)
    old, young = (Link(NOISY.replace(frame_bits=None), back_flip=0) for _ in range(2))
    old.seconds_a_use(50_000)
    compare("going back, old / young stream", *(partial(going_back_s, it) for it in (old, young)))
    for bits in 32, 4096:
        link = Link(NOISY.replace(frame_bits=bits), back_flip=0)
        a_tick = partial(link.seconds_a_use, 300)
        compare(f"going back / any tick, {bits} bits", partial(going_back_s, link), a_tick)


def outages() -> None:
    for way in "forward", "back":
        for stop, ticks, turns in OUTAGES:
            link, waits, sizes = Link(NOISY.replace(stop=stop)), [], []
            for turn in range(turns):
                link.seconds_a_use(300 + turn)
                for tick in range(1, ticks + 1):
                    link.tick(**{way: 0.5})
                    if tick % (ticks // 10) == 0 and not turn:
                        sizes.append(len(pickle.dumps((link.encoder, link.decoder))))
                began = link.encoder.ticks
                link.next_delay()
                waits.append(link.encoder.ticks - began)
            print(
                f"{stop}, {way} out for {ticks} ticks: a frame after {mean(waits):.0f} ticks, "
                f"at most {max(waits)}; {link.wrong_frames()} frames wrong; "
                f"the ends' size, second half over first: {max(sizes[5:]) / max(sizes[:5]):.2f}"
            )


def idle() -> None:
    link = Link(NOISY)
    usual = [link.next_delay() for _ in range(300)]
    delivered = sum(len(link.tick(source=False)) for _ in range(1_000_000))
    state = link.decoder._inner.track.beliefs.states[0]
    print(f"a million idle ticks: {delivered} bits, {state['attempts']} attempts", end="; ")
    print(
        f"the next delay is {link.next_delay()}, the usual {mean(usual):.1f} ± {stdev(usual):.1f}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", StalledWarning)
    for part in speed, outages, idle:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
