"""Public values that users pickle, and the grid of a sweep."""

import sedlink
from sedlink import Spec, lab
from tests.promises.seeded import CHANNELS, LAWS, SPECS, some_bits, sticky

SPEC_FIELDS = {
    "default spec": {},
    "stream spec": {"frame_bits": None},
    "spec with a matrix": {"channel": CHANNELS["matrix"], "arrivals": LAWS["markov"]},
    "spec with a schedule": {"code": "typeset", "stop": "posterior", "arrivals": LAWS["schedule"]},
}
SHARED = {"frame_bits": 6, "epsilon": 0.05}
GRID = [
    SHARED | {"code": ["tree", "typeset", "block", "exact"], "stop": ["sure", "posterior"]},
    SHARED | {"channel": list(CHANNELS.values())},
    SHARED | {"arrivals": list(LAWS.values())},
    SHARED | {"code": "causal-pm", "arrivals": "periodic:2", "merge_below": 0, "seed": [1, 2**62]},
    SHARED | {"true_channel": ["bsc:0.1", [[0.9, 0.1], [0.05, 0.95]]]},
    SHARED | {"code": "exact", "arrivals": sticky},
    SHARED | {"frame_bits": None},
]
TRIALS, MORE_TRIALS = 10, 16


def library_values():
    stream = Spec(**SPECS["stream, careless"])
    encoder = sedlink.Encoder(Spec(frame_bits=4))
    encoder.feedback(encoder.send(1))
    return {name: Spec(**fields) for name, fields in SPEC_FIELDS.items()} | {
        "channel": sedlink.parse_channel("bec:0.2"),
        "result": sedlink.transmit("1011001", Spec(frame_bits=4), seed=0),
        "stream result": sedlink.transmit(some_bits(30, 1), stream, seed=7),
        "stats": sedlink.simulate(Spec(frame_bits=4), 50, seed=3),
        "view": encoder.view(),
        "padding": encoder.flush(),
        "lab results": lab.sweep({"frame_bits": [4, None], "epsilon": 0.1}, trials=20),
        "estimate": lab.residual_entropy("bsc:0.02", "periodic:1", frame_bits=8, frames=5, seed=1),
        "bounds": lab.reliability_bounds("bsc:0.02", "periodic:1", frame_bits=8, frames=5, seed=1),
    }


def client_values(cluster):
    urls = cluster.encoder.url, cluster.decoder.url, cluster.proxy.url
    with sedlink.Client(*urls) as client:
        return {
            "link status": client.status("wrong"),
            "decoder statuses": client.decoder_links()[:2],
            "channel status": client.channel("wrong"),
            "receipt": client.send_bits("", "default"),
            "wrong frames": client.wrong_frames("wrong"),
            "delays": client.delays("wrong")[:2],
            "frames": client.frames("wrong", limit=2),
            "guess": client.guess("stream", start=40),
        }


def rows(results):
    return {result.id: {"row": result.row(), "tally": result.tally} for result in results}
