"""Ends that are pickled in the middle of a run, and how they carry on. 0.2.0 was the first to.

../released/.venv/bin/python tests/promises/ends.py
"""

import lzma
import pickle
import random
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).resolve().parent
# Last on the path, so that the library is the release's.
sys.path.append(str(HERE.parents[1]))

from sedlink import Decoder, Encoder, InputError, Spec  # noqa: E402
from tests.promises.answers import save  # noqa: E402
from tests.promises.seeded import LAWS, outline, sticky  # noqa: E402

STREAM = {"frame_bits": None, "arrivals": "bernoulli:0.3"}
SPECS = {
    "frames": {},
    "posterior": {"stop": "posterior", "channel": "qsc:4,0.1"},
    "window": {"frame_bits": 130, "arrivals": "periodic:1"},
    "typeset": {"code": "typeset", "arrivals": LAWS["markov"]},
    "block": {"code": "block"},
    "causal-pm": {"code": "causal-pm", "arrivals": "periodic:2"},
    "exact": {"code": "exact", "frame_bits": 4, "arrivals": "onoff:0.6,0.1,0.2"},
    "exact, function": {"code": "exact", "frame_bits": 4, "arrivals": sticky},
    "late": {"feedback": "late:3"},
    "grouped": {"feedback": "every:3"},
    "unknown channel": {"channel": "bsc-upto:0.2"},
    "bursts": {"channel": "gilbert:0.005,0.3,0.01,0.1"},
    "stream": STREAM,
    "stream, late": STREAM | {"feedback": "late:2"},
}
# `b` is a bit, `.` a tick without one, `F` a flush, and at each `|` the ends are pickled.
SOURCE = f"|b.bb|..b.b...|..|..|..|..|bbbbbbbb|b.bF|{'.' * 50}b.b{'.' * 40}|b.bb.F|{'.' * 160}"


class Run:
    """Both ends, and all else that their next tick depends on, as values that pickle anywhere."""

    def __init__(self, encoder, decoder, way_back=(), done=0):
        self.encoder, self.decoder = encoder, decoder
        self.way_back, self.done = list(way_back), done

    def play(self, at_bar=lambda: None):
        """The rest of the source. Returns a letter for each input, and what the ends then say."""
        encoder, decoder, said = self.encoder, self.decoder, ""
        while self.done < len(SOURCE):
            act, chance = SOURCE[self.done], random.Random(self.done)
            self.done += 1
            if act == "|":
                at_bar()
                said += f"|{encoder.guess().bits},{decoder.guess().bits}|"
                continue
            bit = chance.getrandbits(1)
            first, second = (bit, None) if act == "b" else (None, bit)
            try:
                said += self._flush() if act == "F" else self._tick(first, chance)
            except InputError:  # The law allows only the other of a bit and a pause.
                said += "!" + ("" if act == "F" else self._tick(second, chance))
        return {
            "said": said,
            "views": [outline(encoder.view()), outline(decoder.view())],
            "bits": [encoder.guess().bits, decoder.guess().bits, decoder.settled],
            "errors": [encoder.errors, encoder.wrong_settlements, decoder.corrections],
        }

    def _flush(self):
        self.decoder.expect_padding(self.encoder.flush())
        return "F"

    def _tick(self, bit, chance):
        if (x := self.encoder.send(bit)) is None:
            return "-"
        row = self.encoder.spec.dmc.matrix[x]
        self.way_back += chance.choices(range(len(row)), row)
        bits = self.decoder.receive(self.way_back[-1])
        if len(self.way_back) > int(self.encoder.spec.feedback.partition("late:")[2] or 0):
            self.encoder.feedback(self.way_back.pop(0))
        return f"{x}({bits})" if bits else str(x)


def pickles_of(fields):
    """The arguments of a `Run`, pickled at each bar."""
    spec, pickles = Spec(**{"frame_bits": 6, "epsilon": 1e-3} | fields), []
    run = Run(Encoder(spec), Decoder(spec))
    run.play(lambda: pickles.append(pickle.dumps(vars(run))))
    return pickles


if __name__ == "__main__":
    folder = HERE / version("sedlink")
    folder.mkdir(exist_ok=True)
    pickles = {name: pickles_of(fields) for name, fields in SPECS.items()}
    with lzma.open(folder / "ends.pickle.xz", "xb", preset=9) as file:
        pickle.dump(pickles, file)
    whole = {name: Run(**pickle.loads(each[0])).play() for name, each in pickles.items()}
    save(folder / "ends.json", whole)
