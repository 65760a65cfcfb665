"""Compiling the kernel ahead of its first use: `python -m sedlink.codes.warmup` compiles it all.

What a call needs compiled is known once it has been made, so small links are rehearsed first.
"""

from sedlink.codes.encoder import Encoder
from sedlink.codes.kernel.jit import tiers
from sedlink.codes.probe import Probe
from sedlink.codes.transmit import transmit
from sedlink.codes.trials import run_trials
from sedlink.model.catalogue import load_installed
from sedlink.model.spec import Spec


def warm_up() -> None:
    """Compile, or load, everything that a live link calls.

    A rule that no spec here uses, such as `spread`, is compiled when a link first asks for it.
    """
    rehearse_links()
    tiers.finish(tiers.missing())


def start_warming_up() -> None:
    """For a service: the same, but what has to be compiled is left to other processes."""
    load_installed()
    rehearse_links()
    tiers.hurry()


def rehearse_links() -> None:
    for code in "tree", "typeset", "exact":
        transmit("101", Spec(frame_bits=3, code=code, epsilon=0.1), seed=0)
    transmit("101", Spec(frame_bits=None, epsilon=0.1), seed=0)


def rehearse_all() -> None:
    rehearse_links()
    for fields in (
        {"code": "spread"},
        {"frame_bits": None},
        {"channel": "bsc-upto:0.1"},
        {"channel": "awgn:3", "code": "amplitude"},
        {"code": "causal-pm", "arrivals": "periodic:2"},
        {"code": "exact", "frame_bits": 4},
        {"code": "exact", "channel": "qsc:3,0.1", "arrivals": "onoff:0.5,0.1,0.3"},
    ):
        run_trials(Spec(frame_bits=3, epsilon=0.1).replace(**fields), 0, 1)
    transmit("1", Spec(frame_bits=1, feedback_channel="bsc:0.02", epsilon=0.4), seed=0)
    run_trials(Spec(frame_bits=3, epsilon=0.1), 0, 1, continuous=True)
    Probe(Spec()).step()
    encoder = Encoder(Spec(frame_bits=1, channel="bsc-upto:0.1", epsilon=0.4))
    for bit in 1, None, None:
        if (x := encoder.send(bit)) is not None:
            encoder.feedback(x)
            encoder.guess()


if __name__ == "__main__":
    rehearse_all()
    tiers.finish(tiers.missing())
