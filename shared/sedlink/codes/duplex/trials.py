"""Monte Carlo trials of a duplex link. They run the two real ends, since those can differ."""

from contextlib import suppress
from itertools import islice

import numpy as np

from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.codes.duplex.wires import Wires, run_duplex_link
from sedlink.codes.events import BitSent, FrameSent
from sedlink.codes.kernel.data.random import MESSAGE, fill_bits, mix
from sedlink.codes.kernel.entries.trials import Trials
from sedlink.errors import StuckFrameError
from sedlink.model.spec import Spec

# Trials run on unbroken links of so many bits. The first of each is wary, and is left out.
_LINK_BITS, _STREAM_BITS = 8192, 4096
PAUSE_TICKS = 20


def link_trials(spec: Spec) -> int:
    """A power of two, so that groups divide it, and few enough that Ctrl-C is soon obeyed."""
    if spec.frame_bits is None:
        return _STREAM_BITS
    return _LINK_BITS >> max((spec.frame_bits - 1).bit_length(), 5)


def run_duplex(
    spec: Spec,
    first: int,
    count: int,
    seed: int,
    true_channel: object = None,
    true_feedback_channel: object = None,
) -> Trials:
    """They have no doubt and no energy."""
    size, rows = link_trials(spec), []
    for start in range(first - first % size, first + count, size):
        wires = Wires(spec, seed, 0, true_channel, true_feedback_channel, start // size)
        rows += _run_link(spec, mix(seed, start), wires, min(size, first + count - start))
    ticks, delay, wrong, stuck = np.array(rows[first % size :], np.int64).reshape(-1, 4).T.copy()
    return Trials(ticks, delay, wrong > 0, stuck > 0)


def _run_link(spec: Spec, seed: int, wires: Wires, count: int) -> list[tuple[int, int, bool, bool]]:
    sender, receiver = DuplexSender(spec, seed=seed, pause_ticks=PAUSE_TICKS), DuplexReceiver(spec)
    # More than the trials need, so that the last of them are like any others.
    message = np.empty(3 * link_trials(spec) * (spec.frame_bits or 1), np.uint8)
    fill_bits(seed, MESSAGE, 0, message)
    sender.push(message)
    events = run_duplex_link(sender, wires, receiver)
    rows, last = [], sender.ticks
    with suppress(StuckFrameError):
        scores = (each for each in events if isinstance(each, FrameSent | BitSent))
        for sent in islice(scores, 1 + count):
            whole = isinstance(sent, FrameSent) and sent.ticks + sent.unheard_ticks
            rows.append((whole or sender.ticks - last, sent.delay, sent.wrong, False))
            last = sender.ticks
    waited = sender.ticks - last
    return (rows + [(waited, waited, True, True)] * (1 + count - len(rows)))[1:]
