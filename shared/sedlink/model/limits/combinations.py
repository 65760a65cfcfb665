"""Which settings go together. How far each code reaches stands in the catalogue."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sedlink.errors import InputError
from sedlink.model import way_back
from sedlink.model.arrivals import ArrivalLaw, BitLaw
from sedlink.model.catalogue import CODES, MAX_FRAME_BITS, CodeInfo
from sedlink.model.channel import Channel
from sedlink.model.channel.fades import inverts, misleads
from sedlink.model.channel.family import can_confirm
from sedlink.model.feedback import Feedback
from sedlink.model.limits import deadline
from sedlink.model.notation import Parameter

if TYPE_CHECKING:
    from sedlink.model.spec import Spec

MAX_UNMERGED_BITS = 120
MIN_EPSILON = 1e-100
# Beyond these, the alphabet is too coarse.
MIN_SNR_DB, MAX_SNR_DB = -20, 30

STOPS = {"sure": (), "posterior": (), "deadline": (Parameter("N", 1, 1_000_000, whole=True),)}


def check_code(
    code: str,
    channel: Channel,
    law: ArrivalLaw | BitLaw,
    feedback: Feedback,
    frame_bits: int | None,
) -> None:
    info, used = CODES[code], np.count_nonzero(channel.input_distribution)
    if isinstance(law, BitLaw) and info.rule is not None:
        raise InputError(f"arrivals that depend on the bits need code exact, not {code}")
    if feedback.depth > 1 and not info.max_dark_bits:
        able = _codes(lambda other: other.max_dark_bits > 0)
        raise InputError(f"code {code} needs instant feedback; with {feedback}, use code {able}")
    rate = min(law.peak_rate, channel.capacity) if isinstance(law, ArrivalLaw) else 1
    if min(dark := rate * (feedback.depth - 1), frame_bits or dark) > info.max_dark_bits:
        most = int(info.max_dark_bits / rate)
        raise InputError(
            f"with {feedback}, about {dark:.1f} bits are in flight, and code {code} can keep "
            f"{info.max_dark_bits} apart; use at most late:{most} or every:{most + 1}, "
            "or slower arrivals"
        )
    if info.two_inputs and used != 2:
        raise InputError(
            f"code {code} needs a channel with 2 inputs in use, not {used}; "
            "use code tree, with instant feedback"
        )
    if channel.hidden is not None and not info.hidden_channel:
        raise InputError(
            f"code {code} needs a known, memoryless channel; for this one, use code "
            + _codes(lambda other: other.hidden_channel)
        )


def check_stop(stop: str | None, channel: Channel) -> None:
    if stop == "sure" and channel.hidden is not None and not can_confirm(channel):
        raise InputError(
            "stop=sure must hold whatever the channel's states do, and in these a wrong frame can "
            "look just like the right one; use stop=posterior"
        )


def check_amplitudes(spec: "Spec") -> None:
    signal = spec.dmc.signal
    if signal is None or signal.snr_db is None:
        if CODES[spec.code].amplitudes:
            raise InputError(
                f"code {spec.code} needs real amplitudes; use a channel such as awgn:0"
            )
    elif not CODES[spec.code].amplitudes:
        raise InputError(
            f"code {spec.code} does not keep to the power limit of awgn; use code "
            f"{_codes(amplitudes=True)}, or channel biawgn, whose inputs are -1 and +1"
        )
    elif spec.feedback != "instant":
        raise InputError(f"awgn needs instant feedback; with {spec.feedback}, use channel biawgn")
    elif spec.feedback_channel is not None:
        raise InputError("a feedback_channel does not go with awgn; use channel biawgn")
    elif not MIN_SNR_DB <= signal.snr_db <= MAX_SNR_DB:
        raise InputError(
            f"a spec's awgn needs an SNR from {MIN_SNR_DB} to {MAX_SNR_DB} dB, "
            f"not {signal.snr_db:g}; only the true channel may lie beyond"
        )


def check_deadline(spec: "Spec") -> None:
    law, bits, ticks = spec.law, spec.frame_bits, spec.deadline
    if bits is None or ticks is None:
        return
    earliest = law.earliest_tick(bits) if isinstance(law, ArrivalLaw) else bits
    known = isinstance(law, ArrivalLaw) and law.deterministic
    if spec.dmc.power_limit:
        if earliest > 1:
            raise InputError(
                "a deadline on awgn needs the whole frame on tick 1; use arrivals at-once"
            )
        deadline.check_reach(spec.dmc, bits, ticks, spec.epsilon)
    elif ticks < earliest:
        raise InputError(
            f"{spec.stop} comes before the frame's last bit can arrive, on tick {earliest}; "
            "use a later deadline, or arrivals at-once"
        )
    elif CODES[spec.code].buffers and not known and bits > 1:
        raise InputError(
            f"code {spec.code} waits for the last bit, which random arrivals may bring after "
            f"{spec.stop}; use arrivals periodic:K or at-once, or code tree"
        )


def check_frames(frame_bits: int, code: str, law: ArrivalLaw | BitLaw, merging: bool) -> None:
    info, random = CODES[code], isinstance(law, BitLaw) or not law.deterministic
    if random and not info.max_random_bits:
        raise InputError(f"code {code} needs known arrival times; use arrivals periodic:K")
    most = min(info.max_bits, info.max_random_bits if random else MAX_FRAME_BITS)
    if frame_bits > most:
        when = " with random arrivals" if most < info.max_bits else ""
        raise InputError(
            f"frame_bits={frame_bits} is too long for code {code}{when}, whose belief grows "
            f"fast; use at most {most} bits, or code tree"
        )
    if not merging and frame_bits > MAX_UNMERGED_BITS:
        raise InputError(
            f"merge_below=0 allows frames of at most {MAX_UNMERGED_BITS} bits, not {frame_bits}; "
            "leave merge_below unset"
        )


def check_stream(
    code: str, stop: str | None, channel: Channel, law: ArrivalLaw | BitLaw, merging: bool
) -> None:
    if isinstance(law, BitLaw) or not CODES[code].stream:
        able = _codes(lambda other: other.stream)
        raise InputError(f"code {code} needs frames; the endless stream takes only code {able}")
    if law.at_once:
        raise InputError("arrivals at-once needs frames; set frame_bits, or use periodic:K")
    if stop is not None:
        raise InputError(f"stop={stop} does not apply to the endless stream; leave stop unset")
    if not merging:
        raise InputError("merge_below=0 does not apply to the endless stream; leave it unset")
    if law.mean_rate >= channel.capacity * (1 - 1e-12):
        raise InputError(
            f"the source's mean rate, {law.mean_rate:.4g} bits a tick, is not below the channel's "
            f"capacity, {channel.capacity:.4g}; the endless stream needs slower arrivals or a "
            "better channel"
        )


def check_way_back(spec: "Spec") -> None:
    forward, back, symbols = spec.dmc, spec.feedback_dmc, spec.feedback_symbols
    if back is None:
        if symbols is not None:
            raise InputError("feedback_symbols needs a feedback_channel, such as bsc:0.02")
        return
    if back.inputs != 2:
        raise InputError(f"the feedback_channel needs 2 inputs, not {back.inputs}")
    left_out = {
        f"a channel with {forward.outputs} outputs; use at most {way_back.MAX_OUTPUTS}": (
            forward.outputs > way_back.MAX_OUTPUTS
        ),
        # The last value of a byte marks an output that was lost.
        "256 outputs on the way back; use at most 255": back.outputs == 256,
        f"code {spec.code}; use code {_codes(lambda other: other.stream)}": (
            not CODES[spec.code].stream
        ),
        f"feedback {spec.feedback}; use instant or late:D": spec.feedback.startswith("every"),
        f"stop={spec.stop}; use sure or posterior": spec.stop not in ("sure", "posterior", None),
        "arrivals at-once; use periodic:1, which is as fast": spec.arrivals == "at-once",
        "merge_below=0; leave it unset": spec.merge_below == 0,
        f"code {spec.code} on {forward.inputs} inputs, since its pattern uses all; use code tree": (
            CODES[spec.code].two_inputs and forward.inputs != 2
        ),
        "frames on a channel that at times inverts; use the endless stream": (
            not spec.endless and (misleads(forward) or inverts(forward))
        ),
    }
    for what in filter(left_out.get, left_out):
        raise InputError(f"a feedback_channel does not go with {what}")
    if symbols not in (enough := way_back.enough_symbols(forward, back)):
        remedy = f"feedback_symbols={enough[0]} would do" if enough else "use a better one"
        raise InputError(
            f"the way back is too narrow: {symbols} use(s) of the feedback_channel cannot tell "
            f"{forward.outputs} outputs apart; {remedy}"
        )


def _codes(able: Callable[[CodeInfo], bool] = lambda _: True, amplitudes: bool = False) -> str:
    fitting = (name for name, info in CODES.items() if info.amplitudes == amplitudes and able(info))
    return " or ".join(fitting)
