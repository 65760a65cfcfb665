"""The simulated noise of both ways, and the two ends joined by it."""

import struct
from collections.abc import Iterator
from dataclasses import replace

from sedlink.codes.duplex.ledger import score_bits, score_frame
from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.events import Decision, FrameDecided, Release, Report
from sedlink.codes.noise import Noise
from sedlink.errors import StuckFrameError
from sedlink.model.channel import parse_true_channel
from sedlink.model.limits.prospects import patience_ticks
from sedlink.model.spec import Spec
from sedlink.model.way_back import parse_true_feedback_channel

_USE = struct.Struct("<qqB").pack


def forward_uses(tick: int, x: int, link: int = 0) -> bytes:
    """What a `Noise` takes. Each way of a link is one endless frame to it."""
    return _USE(2 * link, tick, x)


def back_uses(tick: int, reply: bytes, link: int = 0) -> bytes:
    uses = enumerate(reply, (tick - 1) * len(reply) + 1)
    return b"".join([_USE(2 * link + 1, use, symbol) for use, symbol in uses])


class Wires:
    """Either noise may be replaced at any time. Another `link` meets other noise."""

    def __init__(
        self,
        spec: Spec,
        seed: int = 0,
        epoch: int = 0,
        true_channel: object = None,
        true_feedback_channel: object = None,
        link: int = 0,
    ) -> None:
        back = parse_true_feedback_channel(true_feedback_channel, spec.feedback_dmc)
        assert back is not None
        self.forward_noise = Noise(parse_true_channel(true_channel, spec.dmc), seed, epoch)
        self.back_noise, self._link = Noise(back, seed, epoch), link

    def forward(self, tick: int, x: int) -> int:
        return self.forward_noise.apply(forward_uses(tick, x, self._link))[0]

    def back(self, tick: int, reply: bytes) -> bytes:
        return self.back_noise.apply(back_uses(tick, reply, self._link))

    def tick(self, sender: DuplexSender, receiver: DuplexReceiver) -> list[Decision]:
        """One tick of the whole link."""
        x = sender.send()
        decisions = receiver.receive(self.forward(sender.ticks, x))
        sender.feedback(self.back(sender.ticks, receiver.reply()))
        return decisions


def run_duplex_link(
    sender: DuplexSender, wires: Wires, receiver: DuplexReceiver
) -> Iterator[Report | Decision]:
    """Run until the decoder has every bit. Its decisions are scored against the truth at once."""
    intake, track = sender.intake, receiver.track
    patience, moved = patience_ticks(track.spec), sender.ticks
    while (position := track.position) < intake.tail:
        for decision in wires.tick(sender, receiver):
            if isinstance(decision, FrameDecided):
                sent = score_frame(
                    intake, decision.index, decision.first_bit, decision.bits, sender.ticks
                )
                yield replace(sent, unheard_ticks=track.late)
                decision = replace(decision, ticks=sent.ticks)
            elif isinstance(decision, Release):
                yield from score_bits(intake, decision, sender.ticks)
                decision = replace(decision, ticks=sender.ticks)
            yield decision
        moved = sender.ticks if track.position > position else moved
        if sender.ticks - moved > patience:
            raise StuckFrameError(
                f"bit {position} is undecided after {patience} ticks: one way or the other is far "
                "from the spec's. Correct the spec's channels, or the true ones"
            )
