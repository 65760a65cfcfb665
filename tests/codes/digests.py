"""Prints the belief's last digest for some fixed links. The tests run it as a program."""

import json

import numpy as np

from sedlink import Spec
from sedlink.codes.events import Segment
from sedlink.codes.noise import Noise
from sedlink.codes.receiving.receiver import Receiver
from sedlink.codes.sending.sender import Sender
from sedlink.codes.transmit import run_link
from sedlink.model.channel import parse_true_channel

# Symmetric channels and awgn only: others get their input distribution from logarithms, which may
# differ between machines, and that is why the handshake carries it. awgn's only picks amplitudes.
SPECS = {
    "tree": Spec(frame_bits=10),
    "tree, onoff, 3 inputs": Spec(frame_bits=6, arrivals="onoff:0.5,0.1,0.3", channel="qsc:3,0.1"),
    "typeset": Spec(frame_bits=10, code="typeset", stop="posterior"),
    "sliding window": Spec(frame_bits=140, arrivals="periodic:1"),
    "causal-pm": Spec(frame_bits=10, code="causal-pm", arrivals="periodic:2"),
    "exact": Spec(frame_bits=5, code="exact"),
    "stream": Spec(frame_bits=None, epsilon=0.01),
    "spread": Spec(frame_bits=10, code="spread"),
    "late stream": Spec(frame_bits=None, feedback="late:2", arrivals="periodic:2", epsilon=0.1),
    "every, gilbert": Spec(
        frame_bits=6, feedback="every:3", channel="gilbert:0.01,0.2,0.05,0.2", epsilon=0.01
    ),
    "bsc-upto": Spec(frame_bits=8, channel="bsc-upto:0.5", epsilon=0.01),
    "deadline": Spec(frame_bits=6, stop="deadline:14"),
    "amplitude": Spec(frame_bits=8, channel="awgn:3,9"),
    "amplitude, window": Spec(frame_bits=140, channel="awgn:15", arrivals="at-once"),
    "amplitude, deadline": Spec(
        frame_bits=3, channel="awgn:0", arrivals="at-once", stop="deadline:9"
    ),
}
# A change to these breaks live links between releases and the replay of stored traces.
RECORDED = {
    "tree": 3894283569731249712,
    "tree, onoff, 3 inputs": 4104904329058158755,
    "typeset": 1407144560486540836,
    "sliding window": 891851230643677835,
    "causal-pm": 3509886634846701827,
    "exact": 6908526045922781217,
    "stream": 9025981593368214256,
    "spread": 3777511994697489175,
    "late stream": 5987281137389256803,
    "every, gilbert": 6412089123542813111,
    "bsc-upto": 8267047334877406275,
    "deadline": 1282995238312964730,
    "amplitude": 7139754554401268659,
    "amplitude, window": 7522654404641427304,
    "amplitude, deadline": 1148683997957110445,
}


def digest_of(spec):
    sender, noise = Sender(spec, seed=5), Noise(parse_true_channel(None, spec.dmc), seed=5)
    sender.push((np.arange(spec.frame_bits or 16) % 3 == 0).astype(np.uint8))
    sender.flush()
    events = run_link(sender, noise, Receiver(spec))
    return [event.digest for event in events if isinstance(event, Segment)][-1]


if __name__ == "__main__":
    print(json.dumps({name: digest_of(spec) for name, spec in SPECS.items()}))
