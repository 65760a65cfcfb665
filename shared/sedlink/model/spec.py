"""The spec: everything that both ends of a link agree on."""

import textwrap
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema, WithJsonSchema

from sedlink.errors import InputError
from sedlink.model import way_back
from sedlink.model.arrivals import (
    ArrivalLaw,
    BitLaw,
    HiddenMarkov,
    Schedule,
    law_of,
    normalise_arrivals,
)
from sedlink.model.bit_law import BitLawFunction
from sedlink.model.catalogue import CODES, MAX_FRAME_BITS, SHIPPED
from sedlink.model.channel import Channel, ChannelForm, TrueChannelForm, channel_of, parse_channel
from sedlink.model.channel.forms import family_of, normalise_assumed_channel, normalise_true_channel
from sedlink.model.feedback import parse_feedback
from sedlink.model.installed import find_codes
from sedlink.model.limits import combinations
from sedlink.model.limits.combinations import MIN_EPSILON
from sedlink.model.limits.prospects import check_decides
from sedlink.model.notation import parse_named, whole_if_near
from sedlink.model.text import quote

Stop: TypeAlias = Annotated[
    str,
    WithJsonSchema(
        {
            "anyOf": [
                {"type": "string", "enum": ["sure", "posterior"]},
                {"type": "string", "pattern": "^deadline:[0-9]+$"},
            ]
        }
    ),
]
"""sure, posterior or deadline:N."""

ChannelField: TypeAlias = Annotated[ChannelForm, BeforeValidator(normalise_assumed_channel)]
"""A channel that a code may assume, in any pydantic model: any kind but a recording."""
TrueChannelField: TypeAlias = Annotated[TrueChannelForm, BeforeValidator(normalise_true_channel)]
"""The noise really applied: any kind but bsc-upto, and it may be useless."""

Model = TypeVar("Model", bound=BaseModel)

STORED = object()
"""Pydantic's `context` for a spec that was stored. It opens even if it would never decide."""


class Growing(BaseModel):
    """A model that gains fields over time. Each needs a default, which old pickles then get."""

    def __setstate__(self, state: dict[Any, Any]) -> None:
        defaults = {name: field.get_default() for name, field in type(self).model_fields.items()}
        state["__dict__"] = defaults | state["__dict__"]
        super().__setstate__(state)


class Spec(Growing):
    """What both ends agree on: the frame, the channel, the arrivals, the code and its stop."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    frame_bits: Annotated[int, Field(ge=1, le=MAX_FRAME_BITS)] | None = Field(
        default=64, description="Bits in a frame; null is the endless stream."
    )
    channel: ChannelField = Field(
        default="bsc:0.02",
        description="bsc:P, bec:E, z:P, bac:P01,P10, qsc:Q,P, biawgn:ESN0_DB,LEVELS, "
        "awgn:SNR_DB[,PEAK_DB] for real amplitudes, "
        "a matrix with matrix[x][y] = P(y|x), bsc-upto:P for an unknown crossover, "
        "gilbert:P_GOOD,P_BAD,TO_BAD,TO_GOOD for bursts, "
        "gilbert-erasure:E_GOOD,E_BAD,TO_BAD,TO_GOOD for losses in bursts, or a chain of channels.",
        examples=["bsc:0.02", [[0.9, 0.1], [0.2, 0.8]]],
    )
    arrivals: str | Schedule | HiddenMarkov | SkipJsonSchema[BitLawFunction] = Field(
        default="bernoulli:0.5",
        description="periodic:K, bernoulli:Q, onoff:Q,SLEEP,WAKE, at-once, a schedule, "
        "or a hidden Markov law.",
        examples=["bernoulli:0.5", "periodic:1"],
    )
    code: str = Field(
        default="tree",
        description=f"How the belief is partitioned: {', '.join(SHIPPED)}, or a user's. Unless "
        "told it is tree, or amplitude on awgn, or spread where feedback is not instant.",
        json_schema_extra=lambda schema: schema.update(enum=[*CODES | find_codes()]),
    )
    stop: Stop | None = Field(
        default=None,
        description="When a frame ends: sure unless told, posterior, or deadline:N for on its "
        "tick N. Leave it unset for the endless stream.",
        examples=["sure", "posterior", "deadline:9"],
    )
    epsilon: float = Field(
        default=1e-6,
        description="The chance of a wrong frame (in the endless stream, of a wrong bit).",
        json_schema_extra={"minimum": MIN_EPSILON, "exclusiveMaximum": 0.5},
    )
    merge_below: Annotated[float, Field(ge=0, le=0.1)] | None = Field(
        default=None,
        description="Merging may move this much mass. Chosen for you unless told; 0 is never.",
    )
    feedback: str = Field(
        default="instant",
        description="When outputs come back: instant, late:D for D ticks later, "
        "or every:K for K at a time.",
        examples=["instant", "late:8", "every:6"],
    )
    feedback_channel: ChannelField | None = Field(
        default=None,
        description="The way back: any channel with two inputs. Nothing but symbols then crosses, "
        "either way. Null is perfect feedback, beside a side channel.",
        examples=["bsc:0.02"],
    )
    feedback_symbols: Annotated[int, Field(ge=1, le=way_back.MAX_SYMBOLS_A_TICK)] | None = Field(
        default=None,
        description="Uses of the feedback_channel for each tick. Chosen for you unless told.",
    )

    if TYPE_CHECKING:
        # The fields hold normal forms, but the constructor takes every form.
        def __init__(self, **fields: Any) -> None: ...

    @property
    def dmc(self) -> Channel:
        return channel_of(self.channel)

    @property
    def feedback_dmc(self) -> Channel | None:
        return None if self.feedback_channel is None else channel_of(self.feedback_channel)

    @property
    def law(self) -> ArrivalLaw | BitLaw:
        return law_of(self.arrivals)

    @property
    def endless(self) -> bool:
        return self.frame_bits is None

    @property
    def deadline(self) -> int | None:
        """The N of deadline:N."""
        return int(self.stop.partition(":")[2] or 0) or None if self.stop else None

    @property
    def one_length(self) -> bool:
        """Whether the decoder always knows how many bits there are."""
        known = isinstance(self.law, ArrivalLaw) and self.law.deterministic
        return CODES[self.code].buffers or (known and self.feedback_channel is None)

    @property
    def waits_out_static(self) -> bool:
        """Whether the wire may be dead for any time, so that no frame is ever given up."""
        return self.dmc.bound == 0.5

    def replace(self, **changes: Any) -> Self:
        """A validated copy. What was chosen for you, or no longer applies, is chosen anew."""
        fields, back = dict(self), self.feedback_dmc
        chosen = back and self.feedback_symbols == way_back.choose_symbols(self.dmc, back)
        if chosen or changes.get("feedback_channel", back) is None:
            del fields["feedback_symbols"]
        if changes.get("frame_bits", self.frame_bits) is None:
            del fields["stop"]
        if self.code in ("tree", "amplitude"):
            del fields["code"]
        return self.model_validate(fields | changes)

    @model_validator(mode="before")
    @classmethod
    def _choose_defaults(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        for name in given.keys() - cls.model_fields.keys():
            near = [field for field in cls.model_fields if field.startswith(str(name))]
            near += get_close_matches(str(name)[:40], cls.model_fields)
            raise InputError(
                f"{_field_name(name)}: unknown field; {f'is it {near[0]}? ' if near else ''}"
                f"a spec has {', '.join(cls.model_fields)}"
            )
        fields = dict(given)
        if fields.get("stop") is None and fields.get("frame_bits", 1) is not None:
            fields["stop"] = "sure"
        with suppress(InputError):  # The field's own validator reports that.
            if family_of(normalise_assumed_channel(fields.get("channel", "bsc:0"))) == "awgn":
                fields.setdefault("code", "amplitude")
            if parse_feedback(fields.get("feedback", "instant")).depth > 1:
                fields.setdefault("code", "spread")
        with suppress(InputError):
            if fields.get("feedback_symbols") is None and "feedback_channel" in fields:
                forward = parse_channel(fields.get("channel", cls.model_fields["channel"].default))
                back = parse_channel(fields["feedback_channel"])
                if back.inputs == 2 and forward.outputs <= way_back.MAX_OUTPUTS:
                    fields["feedback_symbols"] = way_back.choose_symbols(forward, back)
        return fields

    @field_validator("frame_bits", "epsilon", "merge_below", "feedback_symbols", mode="before")
    @classmethod
    def _plain_number(cls, value: object) -> object:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, bool):
            raise InputError(f"must be a number, not {str(value).lower()}")
        return whole_if_near(value)

    @field_validator("stop", mode="before")
    @classmethod
    def _known_stop(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        return str(parse_named(value, combinations.STOPS, "stop")).removesuffix(":")

    @field_validator("code", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.strip().lower().replace("_", "-") if isinstance(value, str) else value

    @field_validator("code")
    @classmethod
    def _known_code(cls, value: str) -> str:
        if value not in CODES:
            raise InputError(
                f"must be one of {', '.join(map(repr, CODES))}, not {quote(value)}; "
                "a code of your own must be installed, or registered"
            )
        return value

    @field_validator("feedback", mode="before")
    @classmethod
    def _one_spelling(cls, value: object) -> str:
        return str(parse_feedback(value))

    @field_validator("channel", "feedback_channel")
    @classmethod
    def _useful_channel(cls, value: ChannelForm | None) -> ChannelForm | None:
        if value is not None:
            parse_channel(channel_of(value))
        return value

    @field_validator("arrivals", mode="before")
    @classmethod
    def _lawful_arrivals(cls, value: object) -> object:
        arrivals = normalise_arrivals(value)
        law_of(arrivals)
        return arrivals

    @field_validator("epsilon")
    @classmethod
    def _epsilon_in_range(cls, value: float) -> float:
        if not MIN_EPSILON <= value < 0.5:
            raise InputError(
                f"must be at least {MIN_EPSILON:g} and below 0.5, not {value:g}; try 1e-6"
            )
        return value

    @model_validator(mode="after")
    def _within_limits(self, info: ValidationInfo) -> Self:
        merging = self.merge_below != 0
        combinations.check_amplitudes(self)
        combinations.check_way_back(self)
        combinations.check_code(
            self.code, self.dmc, self.law, parse_feedback(self.feedback), self.frame_bits
        )
        if self.frame_bits is None:
            combinations.check_stream(self.code, self.stop, self.dmc, self.law, merging)
        else:
            combinations.check_stop(self.stop, self.dmc)
            combinations.check_frames(self.frame_bits, self.code, self.law, merging)
            combinations.check_deadline(self)
        if info.context is not STORED and not self.deadline:
            check_decides(self)
        return self


# So that `help(Spec)` explains each field in the words of the API's schema.
Spec.__doc__ = f"{Spec.__doc__}\n\nAttributes:\n" + "\n".join(
    textwrap.fill(
        f"{name}: {field.description} Default: {field.default!r}.",
        initial_indent=" " * 4,
        subsequent_indent=" " * 8,
        width=88,
    )
    for name, field in Spec.model_fields.items()
)

SpecLike: TypeAlias = Spec | Mapping[str, Any] | None


def as_spec(value: SpecLike) -> Spec:
    """A spec from a spec, from a mapping of its fields, or from nothing."""
    if not isinstance(value, Spec | Mapping | None):
        raise InputError(f"{quote(value)} is not a spec; give a Spec, or a dict of its fields")
    return value if isinstance(value, Spec) else Spec.model_validate(dict(value or {}))


def _field_name(name: object) -> str:
    return (
        name if isinstance(name, str) and name.isidentifier() and len(name) <= 40 else quote(name)
    )


def validated(model: type[Model], value: object, context: object = None) -> Model:
    """As `model.model_validate`, but a bad field is an `InputError`."""
    try:
        return model.model_validate(value, context=context)
    except ValidationError as error:
        raise InputError(describe_error(error)) from None


def describe_error(error: ValidationError) -> str:
    """One line that names each bad field (the first few) and its cause."""
    return "; ".join(describe_problem(problem) for problem in error.errors()[:3])


def describe_problem(problem: Mapping[str, Any]) -> str:
    """One entry of pydantic's or FastAPI's `errors()`."""
    field = ".".join(_field_name(str(part)) for part in problem["loc"])
    message = problem["msg"]
    if problem["type"] == "value_error":
        cause = message.removeprefix("Value error, ")
    elif problem["type"] == "extra_forbidden":
        cause = "unknown field; check its spelling"
    elif problem["type"] == "missing":
        cause = "this field is required"
    else:
        cause = f"{message[:1].lower()}{message[1:]}, not {quote(problem.get('input'))}"
    return f"{field}: {cause}" if field else cause
