"""What the encoder stores about a link, besides its bits."""

import secrets

from pydantic import BaseModel, ConfigDict, Field

from sedlink.codes.belief.lanes import check_lanes, memory_bytes
from sedlink.errors import InputError
from sedlink.link.schemas import Clock, LinkRequest, recorded_ticks
from sedlink.link.settings import ServiceSettings
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.channel import default_true_channel, parse_true_channel
from sedlink.model.spec import Spec, TrueChannelField
from sedlink.model.way_back import parse_true_feedback_channel

FREE_TICK_HZ = 200.0


class LinkConfig(BaseModel):
    """Every value in force. `epoch` is the noise key of the next connection."""

    model_config = ConfigDict(frozen=True)

    id: str
    uid: str = Field(default_factory=lambda: secrets.token_hex(8))
    spec: Spec
    seed: int
    true_channel: TrueChannelField
    clock: Clock
    tick_hz: float | None
    lanes: int
    flush_after_s: float | None
    paused: bool = False
    epoch: int = 0
    failure: str | None = None
    true_feedback_channel: TrueChannelField | None = None

    @property
    def memory_bytes(self) -> int:
        """A recording counts with the proxy's three copies, since that has no budget of its own."""
        recorded = recorded_ticks(self.true_channel) + recorded_ticks(self.true_feedback_channel)
        return memory_bytes(self.spec, self.lanes) + 3 * recorded


def new_config(request: LinkRequest, settings: ServiceSettings) -> LinkConfig:
    """Check the fields against each other, and choose those that were left out."""
    spec = request.spec
    parse_true_channel(request.true_channel, spec.dmc)
    parse_true_feedback_channel(request.true_feedback_channel, spec.feedback_dmc)
    if request.lanes > settings.max_lanes:
        raise InputError(
            f"lanes: at most {settings.max_lanes}; use fewer, or raise SEDLINK_MAX_LANES"
        )
    check_lanes(spec, request.lanes)
    true_channel = request.true_channel or default_true_channel(spec.channel)
    chosen: dict[str, object] = {"true_channel": true_channel}
    if spec.feedback_channel is not None and request.true_feedback_channel is None:
        chosen["true_feedback_channel"] = default_true_channel(spec.feedback_channel)
    if request.clock == "free":
        _check_free_clock(request)
        chosen["tick_hz"] = request.tick_hz or FREE_TICK_HZ
    if request.id is None:
        chosen["id"] = secrets.token_hex(4)
    if request.seed is None:
        # JavaScript keeps 53 bits of a number, and the seed should survive being shown.
        chosen["seed"] = secrets.randbits(48)
    return LinkConfig.model_validate(dict(request) | chosen)


def _check_free_clock(request: LinkRequest) -> None:
    law, any_timing = request.spec.law, request.spec.feedback_channel is not None
    if isinstance(law, ArrivalLaw) and not (law.allows_pauses or any_timing):
        raise InputError(
            "the free clock ticks on through a pause, which the spec's arrivals rule out; "
            "use a law such as bernoulli:0.5 or onoff, or the paced clock"
        )
    if request.lanes > 1:
        raise InputError("the free clock has one frame open at a time; use 1 lane, or paced")
