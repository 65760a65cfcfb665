"""The library's two senders, as a session runs them. Both give rounds, and take what comes back."""

from encoder_service.config import LinkConfig
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.duplex.wires import forward_uses
from sedlink.codes.events import Position, Round
from sedlink.codes.sending.sender import Sender
from sedlink.link.protocol.wire import WireError

AnySender = Sender | DuplexSender


def make_sender(config: LinkConfig, start: Position) -> AnySender:
    spec, seed, clock = config.spec, config.seed, config.clock
    if spec.feedback_channel is not None:
        return DuplexSender(spec, seed=seed, clock=clock, start=start)
    patient = spec.waits_out_static
    return Sender(spec, seed=seed, lanes=config.lanes, clock=clock, start=start, patient=patient)


def next_round(sender: AnySender, expecting: bool) -> Round | None:
    """None while there is nothing to send. The clock of both ends then stands still.

    With a feedback channel it does so in an unfinished frame too, unless `expecting` more bits.
    """
    if isinstance(sender, Sender):
        return sender.send()
    if not (sender.busy or expecting):
        return None
    x = sender.send()
    return Round((), forward_uses(sender.ticks, x))


def check_acknowledged(sender: AnySender, stored: Position) -> None:
    """Noisy replies can mislead, however seldom. A new connection then sends those bits again."""
    if isinstance(sender, DuplexSender) and sender.acknowledged > stored.bit:
        raise WireError(f"it took {sender.acknowledged} bits for decided, but {stored.bit} are")
