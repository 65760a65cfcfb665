"""The JSON bodies of the routes, shared by the services and their clients."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import to_jsonable_python

from sedlink.model.channel.forms import Recording, TrueChannelForm
from sedlink.model.notation import plain
from sedlink.model.spec import Growing, Spec, TrueChannelField

DEFAULT_LINK = "default"
MAX_INDEX = 2**62
MAX_WAIT_S = 3600
MAX_ROUND_TRIP_MS = 5000
TRUE_CHANNELS = "true_channel", "true_feedback_channel"
COMPILING = "compiling the code: its first use takes some seconds, and later ones will reuse it"


def _whole(value: object) -> object:
    number = plain(value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


# A number may come in any numeric type, but not as a bool or as text.
_WHOLE, _REAL = BeforeValidator(_whole), BeforeValidator(plain)

LinkId = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")]
Index = Annotated[int, Field(ge=0, le=MAX_INDEX)]
Wait = Annotated[float, Field(ge=0, le=MAX_WAIT_S, allow_inf_nan=False)]
Seed = Annotated[int, Field(ge=0, lt=2**63, strict=True), _WHOLE]
Lanes = Annotated[int, Field(ge=1, strict=True), _WHOLE]
TickRate = Annotated[float, Field(ge=0.01, le=1e6, strict=True), _REAL]
QuietTime = Annotated[float, Field(ge=0, le=86400, strict=True), _REAL]
BurstTime = Annotated[float, Field(ge=0, le=MAX_WAIT_S, strict=True), _REAL]
RoundTrip = Annotated[float, Field(ge=0, le=MAX_ROUND_TRIP_MS, strict=True), _REAL]
IdempotencyKey = Annotated[str, Field(min_length=1, max_length=255)]
Clock = Literal["paced", "free"]
State = Literal["connecting", "idle", "running", "paused", "failed"]


def why_stalled(spec: Spec) -> str:
    """The status's `waiting`, while an end of this spec is stalled."""
    state = "in a fade" if spec.dmc.hidden and spec.dmc.bound is None else "dead"
    cause = f"the wire is {state}: its output says next to nothing about its input"
    if spec.feedback_channel is not None:
        cause = "the ends have lost each other: one way or the other carries next to nothing"
    return f"{cause}. The link waits, and goes on by itself when the wire is back"


def recorded_ticks(form: TrueChannelForm | None) -> int:
    return sum(len(digits) for _, digits in form) if isinstance(form, Recording) else 0


def shown_channel(form: TrueChannelForm | None) -> Any:
    """For a status, which is polled: a long recording is only described."""
    return str(form) if recorded_ticks(form) > 4096 else to_jsonable_python(form)


class Closed(BaseModel):
    """A body in which an unknown field is an error, since it is most likely a misspelt one."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Problem(BaseModel):
    detail: str = Field(description="The cause and the remedy.")


class LinkRequest(Closed):
    id: LinkId | None = None
    spec: Spec = Field(default_factory=Spec)
    seed: Seed | None = Field(None, description="Keys noise and arrivals. Random if left out.")
    true_channel: TrueChannelField | None = Field(
        None, description="The spec's, if left out; bsc:0.02 under bsc-upto."
    )
    true_feedback_channel: TrueChannelField | None = Field(
        None, description="The same for the way back, if the spec has a feedback_channel."
    )
    clock: Clock = "paced"
    tick_hz: TickRate | None = Field(None, description="Null: flat out, or 200 if free.")
    lanes: Lanes = Field(1, description="Frames that share a round trip.")
    flush_after_s: QuietTime | None = 1.0


class ClockChange(Closed):
    """Only the fields that are given change."""

    tick_hz: TickRate | None = None
    paused: bool = Field(False, strict=True)


class LinkStatus(Growing):
    """A link as the encoder sees it. In the endless stream, each settled bit counts as a frame."""

    id: str
    spec: dict[str, Any]
    seed: int
    true_channel: Any = Field(description="The one that the proxy applies now.")
    clock: Clock
    tick_hz: float | None
    lanes: int
    flush_after_s: float | None
    paused: bool
    state: State
    error: str | None = Field(description="Why the link has failed, or is still connecting.")
    accepted_bits: int
    delivered_bits: int = Field(description="Bits that the decoder has stored.")
    queued_bits: int
    frames: int
    ticks: int = Field(description="Channel uses, over all lanes.")
    mean_ticks: float | None
    mean_delay: float | None
    max_delay: int | None
    last_delay: int | None
    recent_delays: list[int]
    rate: float | None = Field(description="Bits a tick, not counting padding.")
    capacity: float
    frame_errors: int
    release_errors: int = Field(description="Bits of the stream that were wrong on release.")
    reconnects: int
    warnings: list[str]
    measured_channel: list[list[float]] | None
    channel_estimate: list[list[float]] | None = Field(
        None, description="The mean matrix as learnt, if the spec's channel has states."
    )
    waiting: str | None = Field(None, description="Why a sound link delivers nothing for now.")
    round_trip_ms: float | None = Field(None, description="From an input to its feedback.")
    in_flight: int = Field(0, description="Rounds that wait for their feedback.")
    hints: list[str] = Field([], description="What would make the link faster.")
    power: float | None = Field(None, description="On awgn, the mean square of the amplitudes.")
    snr_db: float | None = Field(None, description="That power over the true channel's noise.")
    ebn0_db: float | None = Field(None, description="All the energy, over the bits delivered.")
    true_feedback_channel: Any = Field(None, description="The one that the proxy applies now.")
    lost_ticks: int | None = Field(None, description="Ticks on which the encoder had misheard.")
    lost_share: float | None = Field(None, description="Their share of all ticks.")


class LinkList(BaseModel):
    links: list[LinkStatus]


class BitsPost(Closed):
    bits: str | list[int] = Field("", examples=["1011"])
    flush: bool = Field(False, strict=True)
    key: IdempotencyKey | None = Field(None, description="Stands in for Idempotency-Key.")


class Receipt(BaseModel):
    first_bit: int = Field(description="Where the post lies in the link's bits.")
    accepted: int
    flushed: bool
    duplicate: bool = Field(description="The key was seen before, and nothing was added.")
    queued_bits: int


class FramePlace(BaseModel):
    index: int
    first_bit: int
    bit_count: int


class WrongFrames(BaseModel):
    count: int
    errors: list[FramePlace]


class Delay(FramePlace):
    ticks: int
    delay: int
    wrong: bool


class Delays(BaseModel):
    delays: list[Delay]


class ChannelChange(Closed):
    """Only the fields that are given change."""

    channel: TrueChannelField | None = Field(None, examples=["bsc:0.1"])
    feedback_channel: TrueChannelField | None = Field(None, description="The true way back.")
    round_trip_ms: RoundTrip | None = Field(None, description="The latency, half each way.")
    burst_s: BurstTime | None = Field(
        None, description="The proxy undoes the change after so many seconds. 0 ends a burst."
    )

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None and name != "burst_s"}

    @model_validator(mode="after")
    def _check_any(self) -> Self:
        if not self.settings() and self.burst_s != 0:
            raise ValueError("give a channel, a feedback_channel or a round_trip_ms, or several")
        return self


class ChannelStatus(Growing):
    channel: Any
    matrix: list[list[float]]
    capacity: float
    counts: list[list[int]] = Field(description="counts[x][y], since the last change or start.")
    ticks: int
    connected: bool
    round_trip_ms: float = 0
    after_burst: dict[str, Any] = Field({}, description="What the end of a burst will bring back.")
    feedback_channel: Any = None
    feedback_matrix: list[list[float]] | None = None
    feedback_counts: list[list[int]] | None = Field(None, description="counts[sent][heard].")


class DecoderStatus(Growing):
    id: str
    spec: dict[str, Any] | None
    connected: bool
    bits: int
    settled: int
    frames: int
    events: int
    first_bit: int
    first_event: int
    waiting: str | None = Field(None, description="Why a sound link delivers nothing for now.")
    restarts: int | None = Field(None, description="With a feedback_channel: frames begun again.")


class DecoderList(BaseModel):
    links: list[DecoderStatus]


class BitsPage(BaseModel):
    bits: str
    start: int
    total: int
    settled: int = Field(description="The link's bits before this index will never change.")


class GuessPage(BitsPage):
    """The likeliest bits after `tick`, decided or not."""

    confidence: list[float] = Field(description="Each bit's chance of being right.")
    tick: int = Field(description="Channel uses so far, as the encoder's status counts them.")


class DecidedFrame(BaseModel):
    index: int
    first_bit: int
    bits: str
    ticks: int
    confidence: float


Frame = DecidedFrame  # as programs and pickles of 0.1.0 and 0.2.0 name it


class FramesPage(BaseModel):
    frames: list[DecidedFrame]
    total: int
