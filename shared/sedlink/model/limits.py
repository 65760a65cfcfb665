"""Which settings go together, and how far each code reaches."""

from sedlink.errors import InputError
from sedlink.model.arrivals import ArrivalLaw, BitLaw
from sedlink.model.channel import Channel

MAX_FRAME_BITS = 4096
MAX_EXACT_BITS = 18
MAX_TYPESET_RANDOM_BITS = 256
MAX_UNMERGED_BITS = 120
MIN_EPSILON = 1e-100


def check_frames(
    frame_bits: int, code: str, channel: Channel, law: ArrivalLaw | BitLaw, merging: bool
) -> None:
    if code == "exact":
        if frame_bits > MAX_EXACT_BITS:
            raise InputError(
                f"frame_bits={frame_bits} is too long for code exact, which keeps a probability "
                f"for every string; use at most {MAX_EXACT_BITS} bits, or code tree"
            )
        return
    if isinstance(law, BitLaw):
        raise InputError(f"arrivals that depend on the bits need code exact, not {code}")
    if code == "typeset" and not law.deterministic and frame_bits > MAX_TYPESET_RANDOM_BITS:
        raise InputError(
            f"frame_bits={frame_bits} is too long for code typeset with random arrivals, whose "
            f"belief grows fast; use at most {MAX_TYPESET_RANDOM_BITS} bits, or code tree"
        )
    if not merging and frame_bits > MAX_UNMERGED_BITS:
        raise InputError(
            f"merge_below=0 allows frames of at most {MAX_UNMERGED_BITS} bits, not {frame_bits}; "
            "leave merge_below unset"
        )
    if code == "causal-pm" and not law.deterministic:
        raise InputError("code causal-pm needs known arrival times; use arrivals periodic:K")
    if code == "causal-pm" and channel.inputs != 2:
        raise InputError(
            f"code causal-pm needs a channel with 2 inputs, not {channel.inputs}; use code tree"
        )


def check_stream(
    code: str, stop: str | None, channel: Channel, law: ArrivalLaw | BitLaw, merging: bool
) -> None:
    if code != "tree":
        raise InputError(f"code {code} needs frames; the endless stream takes only code tree")
    if stop is not None:
        raise InputError(f"stop={stop} does not apply to the endless stream; leave stop unset")
    if not merging:
        raise InputError("merge_below=0 does not apply to the endless stream; leave it unset")
    if isinstance(law, BitLaw):
        raise InputError("arrivals that depend on the bits need code exact, and so need frames")
    if law.mean_rate >= channel.capacity * (1 - 1e-12):
        raise InputError(
            f"the source's mean rate, {law.mean_rate:.4g} bits a tick, is not below the channel's "
            f"capacity, {channel.capacity:.4g}; the endless stream needs slower arrivals or a "
            "better channel"
        )
