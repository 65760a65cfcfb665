"""The settings that `send` picks where the user has not."""

import math
from contextlib import suppress
from functools import partial
from typing import Any, cast

from sedlink.cli.live.options import LinkFields
from sedlink.cli.live.transfer.trailer import TRAILER_BYTES
from sedlink.cli.spec_options import SpecFields, build_spec
from sedlink.cli.terminal import tell
from sedlink.errors import InputError
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.channel import parse_channel
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import Spec

ANY_WIRE = "bsc-upto:0.5"
# A gigabyte is 8 million frames, so fewer than one gigabyte in 100,000 holds a wrong one.
EPSILON = 1e-12
# Long enough that learning the wire and confirming take under a tenth of the ticks.
FILE_FRAME_BITS = 1024
LEAST_FILE_FRAME_BITS = 64
FILE_LANES = 1024
# Of the lanes that would fit, so that a service's memory has room for several transfers.
LANES_SHARE = 0.25
# With more bits in flight, each further one makes a tick of `spread` about four times dearer.
CHEAP_DARK_BITS = 4
# Short enough for every code, and one key is one frame, with no padding to wait for.
SHORT_FRAME_BITS = 8
# Half a byte, which a deadline of a dozen ticks can carry.
DEADLINE_FRAME_BITS = 4
TYPING_TICK_HZ = 1000.0
FLUSH_AFTER_S = 0.1
# The endless stream needs a source slower than the channel.
STREAM_LOAD = 0.7


def with_defaults(
    spec_fields: SpecFields, link_fields: LinkFields, *, typed: bool, size: int | None = None
) -> tuple[SpecFields, LinkFields]:
    """`size` is the bytes that the link will ever carry, if that is known."""
    complete = partial(_complete, link_fields=link_fields, typed=typed, size=size)
    if "channel" in spec_fields:
        return complete(spec_fields, FILE_FRAME_BITS)
    # A few bytes need not wait for a long frame's padding.
    bits = FILE_FRAME_BITS
    if size is not None:
        bits = min(bits, max(LEAST_FILE_FRAME_BITS, 8 * size))
    if (channel := _not_binary(link_fields.get("true_channel"))) is not None:
        reason = "only a binary channel can be learnt"
    else:
        with suppress(InputError):
            return complete(spec_fields | {"channel": ANY_WIRE}, bits)
        channel, reason = Spec().channel, "these flags leave no way to learn the channel"
    fields = complete(spec_fields | {"channel": channel}, bits)
    tell(f"Assuming {channel if isinstance(channel, str) else 'the true channel'}: {reason}.")
    return fields


def _not_binary(true_channel: Any) -> Any:
    """A model of the true channel, if it has other symbols than 0 and 1."""
    channel = parse_channel(true_channel or "bsc:0", allow_useless=True)
    if channel.matrix.shape == (2, 2):
        return None
    return true_channel if channel.recording is None else f"bec:{channel.start[1]:.3g}"


def _complete(
    given: SpecFields, file_frame_bits: int, link_fields: LinkFields, typed: bool, size: int | None
) -> tuple[SpecFields, LinkFields]:
    periodic = str(given.get("arrivals", "")).lower().startswith("periodic")
    must_be_paced = periodic or given.get("code") == "causal-pm"
    clock = link_fields.get("clock", "free" if typed and not must_be_paced else "paced")

    spec: SpecFields = {"epsilon": EPSILON}
    if typed or clock == "free" or given.get("code") == "exact":
        spec["frame_bits"] = SHORT_FRAME_BITS
    elif periodic or "arrivals" not in given:
        spec["frame_bits"] = file_frame_bits
    if has_deadline := str(given.get("stop", "")).strip().lower().startswith("deadline"):
        spec["frame_bits"] = DEADLINE_FRAME_BITS
    spec |= given
    if "arrivals" not in given:
        spec["arrivals"] = "at-once" if has_deadline else _arrivals(spec, clock)

    link: LinkFields = {"clock": clock, "flush_after_s": FLUSH_AFTER_S}
    checked = build_spec(spec)
    if clock == "free":
        link["tick_hz"] = TYPING_TICK_HZ
    elif given == {"channel": ANY_WIRE} and "lanes" not in link_fields:
        link["lanes"] = FILE_LANES
    else:
        link["lanes"] = _lanes(checked, link_fields.get("lanes"))
    if size is not None and "lanes" in link:
        # Idle lanes count against the services' memory for as long as a transfer waits.
        frames = math.ceil(8 * (size + TRAILER_BYTES) / (checked.frame_bits or 1))
        link["lanes"] = min(link["lanes"], frames)
    return spec, link | link_fields


def _arrivals(spec: SpecFields, clock: str) -> str:
    dark_ticks = parse_feedback(spec.get("feedback", "instant")).depth - 1
    ticks_a_bit = max(1, dark_ticks / CHEAP_DARK_BITS)
    if spec["frame_bits"] is None:
        capacity = build_spec({"channel": spec["channel"]}).dmc.capacity
        return f"bernoulli:{min(STREAM_LOAD * min(capacity, 1), 1 / ticks_a_bit):.2g}"
    if spec.get("feedback_channel") is not None:
        # Its one lane is held up by the cost of a tick, which is ten times more with a backlog.
        ticks_a_bit = max(ticks_a_bit, 2)
    # A file is all there at once, so its bits may as well come evenly.
    return "bernoulli:0.5" if clock == "free" else f"periodic:{math.ceil(ticks_a_bit)}"


def _lanes(spec: Spec, asked: int | None) -> int:
    # This imports Numba, which a plain `sedlink send` need not wait for.
    from sedlink.codes.belief.lanes import check_lanes, most_lanes

    check_lanes(spec, asked or 1)
    dark_bits = (parse_feedback(spec.feedback).depth - 1) * cast(ArrivalLaw, spec.law).peak_rate
    # A round must stay far shorter than the services' patience with each other.
    quick = FILE_LANES / 4 ** max(0, dark_bits - CHEAP_DARK_BITS)
    return max(1, int(min(quick, LANES_SHARE * most_lanes(spec))))
