"""A whole link in memory: the two ends that the services run, joined by the simulated channel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedlink.codes.belief.lanes import most_lanes
from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.duplex.wires import Wires, run_duplex_link
from sedlink.codes.events import (
    BitSent,
    Correction,
    Decision,
    FrameDecided,
    FrameSent,
    Release,
    Report,
    Settlement,
)
from sedlink.codes.noise import UNSEEDED, Noise, Seeded, choose_seed
from sedlink.codes.receiving.receiver import Receiver
from sedlink.codes.sending.gate import EntryGate
from sedlink.codes.sending.sender import Sender
from sedlink.codes.sending.timetable import Ticks
from sedlink.errors import InputError
from sedlink.model.arrivals import ArrivalLaw, BitLaw
from sedlink.model.bits import Bits, parse_bits
from sedlink.model.channel import parse_true_channel
from sedlink.model.markov_law import increasing_ticks
from sedlink.model.spec import Spec, SpecLike, as_spec
from sedlink.model.text import quote
from sedlink.model.way_back import parse_true_feedback_channel

# Enough frames a round to hide Python's share of it, and few enough to stay in the CPU's cache.
_LANES = 256


@dataclass(frozen=True, slots=True)
class Frame:
    """A decided frame. In the endless stream it is one bit, as it was first released."""

    index: int
    bits: str
    ticks: int
    delay: int
    confidence: float
    wrong: bool


@dataclass(frozen=True, slots=True)
class Result(Seeded):
    """`bits` is what the decoder decided in the end, without padding. `seed` repeats the run."""

    bits: str
    frames: list[Frame]
    corrections: list[Correction]
    seed: int | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        wrong = sum(frame.wrong for frame in self.frames)
        return (
            f"Result(bits={quote(self.bits)}, {len(self.frames)} frames, {wrong} wrong, "
            f"{len(self.corrections)} corrections, seed={self.seed})"
        )


def transmit(
    bits: str | Sequence[int] | NDArray[Any],
    spec: SpecLike = None,
    *,
    seed: int | None = UNSEEDED,
    true_channel: object = None,
    true_feedback_channel: object = None,
    arrival_ticks: Sequence[int] | Ticks | None = None,
) -> Result:
    """Send bits over a simulated channel, tick for tick as a paced live link would.

    `true_channel` and `true_feedback_channel` are those that really act, if not the spec's.
    `arrival_ticks` gives each bit's tick, counted within its frame, in place of the law's draws.
    `seed` keys the noise and those draws: it is 0 unless told, and None draws a fresh one.

    >>> transmit("1011", Spec(frame_bits=4), seed=7).bits
    '1011'
    """
    spec, message = as_spec(spec), parse_bits(bits)
    seed = choose_seed(seed, "transmit")
    if back := parse_true_feedback_channel(true_feedback_channel, spec.feedback_dmc):
        if arrival_ticks is not None:
            raise InputError(
                "arrival_ticks does not go with a feedback_channel, since frames then begin on "
                "any tick; give each bit to an Encoder's send on its tick"
            )
        duplex, wires = DuplexSender(spec, seed=seed), Wires(spec, seed, 0, true_channel, back)
        duplex.push(message)
        duplex.flush()
        return _gather(run_duplex_link(duplex, wires, DuplexReceiver(spec)), seed)
    noise = Noise(parse_true_channel(true_channel, spec.dmc), seed)
    frames = -(-len(message) // (spec.frame_bits or 1))
    lanes = max(min(frames, _LANES, most_lanes(spec)), 1)
    sender = Sender(spec, seed=seed, lanes=lanes)
    sender.push(message, None if arrival_ticks is None else _checked(arrival_ticks, message, spec))
    sender.flush()
    return _gather(run_link(sender, noise, Receiver(spec, lanes=lanes)), seed)


def run_link(sender: Sender, noise: Noise, receiver: Receiver) -> Iterator[Report | Decision]:
    """Run until the sender has nothing to do. Feedback comes at once, and waits its turn."""
    while round_ := sender.send():
        for control in round_.controls:
            yield from receiver.control(control)
        if round_.uses:
            outputs = noise.apply(round_.uses)
            yield from round_.reports
            yield from sender.feedback(outputs)
            yield from receiver.receive(outputs)


def _gather(events: Iterator[Report | Decision], seed: int) -> Result:
    # Under late feedback, the encoder scores a bit after the decoder has released it.
    sent: dict[int, FrameSent | BitSent] = {}
    decided: dict[int, tuple[str, FrameDecided | Release]] = {}
    final, corrections = [], []
    for event in events:
        match event:
            case FrameSent(index=index) | BitSent(position=index):
                sent.setdefault(index, event)
            case FrameDecided():
                decided[event.index] = event.bits, event
                final.append(event.bits)
            case Release():
                for position, bit in enumerate(event.bits, event.first_bit):
                    decided.setdefault(position, (bit, event))
            case Settlement():
                final.append(event.bits)
            case Correction():
                corrections.append(event)
    frames = [
        Frame(index, bits, event.ticks, sent[index].delay, event.confidence, sent[index].wrong)
        for index, (bits, event) in decided.items()
    ]
    return Result("".join(final), frames, corrections, seed)


def _checked(arrival_ticks: Sequence[int] | Ticks, message: Bits, spec: Spec) -> Ticks:
    if np.shape(arrival_ticks) != message.shape:
        raise InputError(f"arrival_ticks must be {len(message)} whole numbers, one for each bit")
    ticks, step = np.empty(len(message), np.int64), spec.frame_bits or max(len(message), 1)
    for first in range(0, len(ticks), step):
        span = slice(first, first + step)
        if isinstance(spec.law, ArrivalLaw):
            ticks[span] = spec.law.check_ticks(arrival_ticks[span])
        else:
            ticks[span] = increasing_ticks(arrival_ticks[span])
            _check_bit_law(spec.law, message[span], ticks[span])
    return ticks


def _check_bit_law(law: BitLaw, bits: Bits, ticks: Ticks) -> None:
    arrivals, gate = dict(zip(ticks.tolist(), bits.tolist(), strict=True)), EntryGate(law)
    for tick in range(1, ticks[-1] + 1):
        gate.require(arrivals.get(tick))
        gate.step(arrivals.get(tick))
