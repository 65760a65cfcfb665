"""Seeded runs of every released code, law and kind of channel. `RUNS` has each release's."""

import random
from functools import partial

from sedlink import Decoder, Encoder, InputError, LinkError, Spec, simulate, transmit
from sedlink.codes.probe import Probe


def sticky(string, tick):
    return (0.5, 0.05, 0.45) if string.endswith("1") else (0.5, 0.45, 0.05)


CHANNELS = {
    "noiseless": "bsc:0",
    "noisy": "bsc:0.11",
    "bec": "bec:0.2",
    "z": "z:0.1",
    "bac": "bac:0.01,0.08",
    "qsc": "qsc:4,0.1",
    "biawgn": "biawgn:2,8",
    "matrix": [[0.9, 0.08, 0.02], [0.03, 0.07, 0.9], [0.4, 0.2, 0.4]],
}
HIDDEN = {
    "unknown": "bsc-upto:0.1",
    "gilbert": "gilbert:0.01,0.2,0.05,0.3",
    "chain": {"states": ["bsc:0.01", "bac:0.1,0.2"], "transition": [[0.95, 0.05], [0.3, 0.7]]},
}
RECORDINGS = {"errors": {"errors": "0" * 17 + "1" + "0" * 40}, "erasures": {"erasures": "0001001"}}
LAWS = {
    "every tick": "periodic:1",
    "periodic": "periodic:3",
    "heavy": "bernoulli:0.98",
    "sparse": "bernoulli:0.15",
    "onoff": "onoff:0.6,0.1,0.2",
    "schedule": {"schedule": [0.9, 0.1, 0]},
    "markov": {"q": [0.8, 0.1], "transition": [[0.9, 0.1], [0.2, 0.8]], "start": [1, 0]},
}
CODES = {
    "tree": {},
    "typeset": {"code": "typeset"},
    "block": {"code": "block"},
    "exact": {"code": "exact", "frame_bits": 4},
    "causal-pm": {"code": "causal-pm", "arrivals": "periodic:2"},
    "stream": {"frame_bits": None, "arrivals": "bernoulli:0.3"},
}
# So large an ε soon gives wrong frames and corrections, and `HASTY` stops before the last bit.
CARELESS = {"epsilon": 0.3, "channel": "bsc:0.08"}
HASTY = {"frame_bits": 3, "stop": "posterior", "epsilon": 0.45, "arrivals": "bernoulli:0.9"}
VARIANTS = {
    "plain": {},
    "posterior": {"stop": "posterior"},
    "careless": CARELESS,
    "careless posterior": CARELESS | {"stop": "posterior"},
    "unmerged": {"merge_below": 0},
    "coarse": {"merge_below": 0.01},
    **{name: {"channel": channel} for name, channel in CHANNELS.items()},
    **{name: {"arrivals": law} for name, law in LAWS.items()},
}
REFUSED = {
    "causal-pm": ["qsc", "matrix", "heavy", "sparse", "onoff", "schedule", "markov"],
    "stream": ["posterior", "careless posterior", "unmerged", "every tick", "heavy"],
}
SPECS = {
    f"{code}, {variant}": {"frame_bits": 8, "epsilon": 1e-3} | fields | changes
    for code, fields in CODES.items()
    for variant, changes in VARIANTS.items()
    if variant not in REFUSED.get(code, [])
} | {
    "default": {},
    "tree, one bit": {"frame_bits": 1},
    "tree, early stops": HASTY,
    "exact, early stops": HASTY | {"code": "exact"},
    "tree, window": {"frame_bits": 200},
    "tree, window, coarse": {"frame_bits": 200, "merge_below": 0.05},
    "tree, window, every tick": {"frame_bits": 200, "arrivals": "periodic:1"},
    "typeset, window": {"frame_bits": 130, "code": "typeset", "arrivals": "bernoulli:0.9"},
    "block, window": {"frame_bits": 200, "code": "block"},
    "exact, greedy": {"frame_bits": 7, "code": "exact"},
    "exact, function": {"frame_bits": 4, "code": "exact", "arrivals": sticky},
    "stream, default": {"frame_bits": None},
}


def some_bits(count, seed):
    return "".join(random.Random(seed).choices("01", k=count))


def columns(rows, names):
    return {name: [getattr(row, name) for row in rows] for name in names.split()}


def transmitted(fields, bits=None, **options):
    spec = Spec(**fields)
    bits = bits or some_bits(spec.frame_bits * 7 // 2 if spec.frame_bits else 30, 1)
    result = transmit(bits, spec, **{"seed": 7} | options)
    return {
        "bits": result.bits,
        "frames": columns(result.frames, "index bits ticks delay wrong"),
        "confidence": sum(frame.confidence for frame in result.frames),
        "corrections": result.corrections,
    }


def simulated(fields, **options):
    spec = Spec(**fields)
    trials = 300 if spec.endless else 6 if spec.code == "exact" else 400 // spec.frame_bits + 2
    return simulate(spec, trials, seed=7, workers=1, **options)


def probed(fields):
    probe = Probe(Spec(**fields), seed=7, frame=2)
    return [probe.run(9), probe.step(), probe.tick, probe.entropy(), outline(probe.view())]


def outline(view):
    return view and [
        *(view.frame, view.tick, view.settled, view.truth, view.confidence, view.progress),
        len(view.sets),
        sum(each.mass * each.input for each in view.sets),
    ]


# What the source does: `b` is a bit, `.` a tick without one, and `F` a flush.
SOURCES = {
    "steady": "b.bb..b.b...bb.b" * 3 + "F" + "." * 40,
    "pauses": "b.b" + "." * 45 + "bb.b.b" + "." * 70 + "b..b.bb" + "." * 25 + "F" + "." * 40,
    "bursts": "b" * 21 + "F" + "." * 6 + "b" * 11 + "." * 70 + "F" + "." * 70,
    "flushes": "FbF" + "." * 30 + "b.bFFb.b..FbbbbbbbbF" + "." * 70 + "F.b.F" + "." * 50,
}
PAUSED = ["plain", "careless", "careless posterior", "onoff", "schedule", "periodic"]


def tick_by_tick(fields, source, seed=7, true_channel=None):
    """Both ends over a channel of our own.

    `inputs` has a letter for each of the source's: the channel input, `-` for an unused tick, `F`
    for a flush, or `!` for a refusal. A refused tick is tried again with a bit for a pause, or a
    pause for a bit, so that a strict law is obeyed too.
    """
    spec, chance = Spec(**fields), random.Random(seed)
    encoder, decoder = Encoder(spec), Decoder(spec)
    matrix = Spec(channel=true_channel or spec.channel).dmc.matrix
    inputs, decided, paddings, views, failed = "", [], [], [], False

    def tick(bit):
        if (x := encoder.send(bit)) is None:
            return "-"
        (y,) = chance.choices(range(len(matrix[x])), matrix[x])
        encoder.feedback(y)
        if bits := decoder.receive(y):
            decided.append(f"{len(inputs)}:{bits}:{decoder.settled}")
        return str(x)

    def flush():
        padding = encoder.flush()
        decoder.expect_padding(padding)
        paddings.append([int(padding), padding.frame])
        return "F"

    for index, act in enumerate(source):
        bit = int(chance.random() < 0.5)
        first, second = (bit, None) if act == "b" else (None, bit)
        try:
            try:
                inputs += flush() if act == "F" else tick(first)
            except InputError:
                inputs += "!" + ("" if act == "F" else tick(second))
        except LinkError:
            failed = True
            break
        if index in (6, 50):
            views.append([outline(encoder.view()), outline(decoder.view())])
    return {
        "inputs": inputs,
        "decided": " ".join(decided),
        "paddings": paddings,
        "views": views,
        "failed": failed,
        "errors": encoder.errors,
        "wrong_settlements": encoder.wrong_settlements,
        "corrections": decoder.corrections,
        "settled": decoder.settled,
    }


def random_source(seed):
    chance = random.Random(seed)
    phrases = ["b", "b.", "b..", "bbbbbbb", ".", "F", "." * 12, "." * 40]
    return "".join(chance.choices(phrases, [6, 8, 4, 1, 4, 2, 1, 1], k=50)) + "." * 30


def _first_runs():
    for name, fields in SPECS.items():
        yield f"transmit: {name}", partial(transmitted, fields)
        yield f"simulate: {name}", partial(simulated, fields)
        if "window" in name:
            yield f"ends: {name}", partial(tick_by_tick, fields, "bb.b" * 80 + "F" + "." * 250)
            continue
        for source in SOURCES if name.partition(", ")[2] in PAUSED else ["steady"]:
            yield f"ends: {name}, {source}", partial(tick_by_tick, fields, SOURCES[source])

    for code in CODES:
        fields, worse = SPECS[f"{code}, plain"], {"true_channel": "bsc:0.15"}
        yield f"transmit: {code}, worse channel", partial(transmitted, fields, **worse)
        yield f"simulate: {code}, worse channel", partial(simulated, fields, **worse)
        yield f"ends: {code}, worse channel", partial(tick_by_tick, fields, "b." * 60, **worse)
        yield f"transmit: {code}, zeros", partial(transmitted, fields, "0" * 20, seed=2**63 - 1)
        if code != "exact":
            yield f"probe: {code}", partial(probed, fields)
        if code != "causal-pm":
            late = {"arrival_ticks": [1, 2, 30, 31], "bits": "1011"}
            yield f"transmit: {code}, given ticks", partial(transmitted, fields, **late)

    stream = SPECS["stream, careless"]
    yield "transmit: stream, long", partial(transmitted, stream, some_bits(400, 2))
    yield "transmit: more frames than lanes", partial(transmitted, {"frame_bits": 1}, "011" * 100)
    yield "simulate: several tasks", partial(simulate, Spec(frame_bits=32), 600, seed=1, workers=2)
    yield "simulate: two stretches", partial(simulate, Spec(**stream), 5000, seed=1, workers=2)
    for name in "tree, early stops", "exact, early stops":
        yield f"transmit: {name}, long", partial(transmitted, SPECS[name], some_bits(90, 1))
    overrun = {"frame_bits": None, "epsilon": 0.3}, "b." * 100
    yield "ends: stream, settled wrong", partial(tick_by_tick, *overrun, 2, "bsc:0.2")
    impossible = SPECS["tree, noiseless"], "b." * 40
    yield "ends: impossible output", partial(tick_by_tick, *impossible, true_channel="bsc:0.3")
    for name in "tree, early stops", "tree, onoff", "stream, careless", "stream, default":
        for seed in range(8):
            run = partial(tick_by_tick, SPECS[name], random_source(seed), seed)
            yield f"ends: {name}, random source {seed}", run


def guessed(fields):
    """The decoder's guess and its estimate of the channel, part of the way through."""
    encoder, decoder, chance = Encoder(Spec(**fields)), Decoder(Spec(**fields)), random.Random(7)
    for bit in [1, None, 0, None, None, 1] * 2:
        y = encoder.send(bit) ^ (chance.random() < 0.1)
        encoder.feedback(y)
        decoder.receive(y)
    return [decoder.guess(), encoder.guess(), decoder.channel_estimate]


def controlled(fields):
    from sedlink.control import Loop, Plant  # The first release lacks it.

    spec = {"frame_bits": None, "channel": "bsc:0.05", "arrivals": "periodic:3"} | fields
    return Loop(Plant(1.05), spec, seed=7).run(90)[::10]


def _second_runs():
    variants = {name: {"channel": channel} for name, channel in HIDDEN.items()}
    variants |= {name: {"feedback": name, "code": "spread"} for name in ("late:3", "every:4")}
    variants |= {
        f"spread, {name}": {"code": "spread"} | VARIANTS[name]
        for name in ("plain", "careless", "bec", "z", "biawgn", "periodic", "onoff")
    }
    for variant, changes in variants.items():
        for kind in "tree", "stream":
            fields = SPECS[f"{kind}, plain"] | changes
            name = f"{'frames' if kind == 'tree' else kind}, {variant}"
            yield f"transmit: {name}", partial(transmitted, fields)
            yield f"simulate: {name}", partial(simulated, fields)
            if "spread" not in variant:
                yield f"ends: {name}", partial(tick_by_tick, fields, SOURCES["flushes"])
                yield f"guess: {name}", partial(guessed, fields)
    for (kind, recording), channel in zip(RECORDINGS.items(), ("bsc:0.05", "bec:0.2"), strict=True):
        fields = {"frame_bits": 8, "channel": channel}
        yield f"transmit: recorded {kind}", partial(transmitted, fields, true_channel=recording)
        yield f"simulate: recorded {kind}", partial(simulated, fields, true_channel=recording)
    yield "transmit: window, late", partial(transmitted, {"frame_bits": 200, "feedback": "late:2"})
    for name in "late:3", "spread, plain":
        yield f"control: {name}", partial(controlled, variants[name])


RUNS = {"0.1.0": dict(_first_runs()), "0.2.0": dict(_second_runs())}
