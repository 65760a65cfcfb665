"""The ways to give a channel, and the one hashable form of each, which JSON carries unchanged."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from sedlink.errors import InputError, prefixed
from sedlink.model.bits import bits_to_str, parse_bits
from sedlink.model.channel.chain import stationary_law
from sedlink.model.channel.named import FAMILIES, MAX_SYMBOLS, TWO_STATE, named_matrix
from sedlink.model.notation import (
    MAX_STATES,
    Floats,
    Matrix,
    as_list,
    distribution,
    parse_named,
    probabilities,
    read_only,
    sums_to_one,
    transition_matrix,
)
from sedlink.model.text import parse_json, quote

MAX_RECORDING_TICKS = 4_000_000
"""As digits, this fits the services' 4 MiB of JSON."""

_Digits: TypeAlias = Annotated[str, Field(pattern="^[01]+$", max_length=MAX_RECORDING_TICKS)]


class Chain(BaseModel):
    """A channel with memory: in state s it is states[s], and then moves by transition[s]."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    states: tuple[str | Matrix, ...]
    transition: Matrix

    def __str__(self) -> str:
        return f"a chain of {len(self.states)} states"


class Recording(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def __str__(self) -> str:
        ((kind, digits),) = self
        return f"{digits.count('1'):,} {kind} in {len(digits):,} recorded ticks"

    def __repr__(self) -> str:
        return f"<{self}>"


class Errors(Recording):
    """A recorded binary wire, which flips its input where the pattern has a 1."""

    errors: _Digits


class Erasures(Recording):
    """A recorded binary wire, which erases its input where the pattern has a 1."""

    erasures: _Digits


RECORDINGS: dict[str, type[Errors | Erasures]] = {"errors": Errors, "erasures": Erasures}

ChannelForm: TypeAlias = str | Matrix | Chain
TrueChannelForm: TypeAlias = str | Matrix | Chain | Errors | Erasures


def normalise_channel(value: Any) -> TrueChannelForm:
    """The form of a channel of any kind: a name in one spelling, rows, a chain or a recording."""
    if isinstance(value, str):
        if not value.lstrip().startswith(("[", "{")):
            return _name(value)
        value = parse_json(value, "the channel")
    if isinstance(value, Errors | Erasures):
        return value
    if isinstance(value, Chain):
        value = dict(value)
    elif hasattr(value, "to_exact"):
        value = value.to_exact()
    if isinstance(value, Mapping):
        return _from_fields(value)
    return _stochastic(matrix_rows(getattr(value, "transition_matrix", value)))


def normalise_assumed_channel(value: object) -> ChannelForm:
    form = normalise_channel(value)
    if isinstance(form, Errors | Erasures):
        raise InputError(
            "a recording can only be the true channel; "
            "let the code assume a model of it, such as bsc-upto:0.5"
        )
    return form


def normalise_true_channel(value: object) -> TrueChannelForm:
    form = normalise_channel(value)
    if family_of(form) == "bsc-upto":
        raise InputError(
            f"{form} is a family of channels, so it cannot be the true one; "
            "give one of its members, such as bsc:0.02"
        )
    return form


def family_of(form: TrueChannelForm) -> str | None:
    return form.partition(":")[0] if isinstance(form, str) else None


def matrix_of(form: str | Matrix) -> Floats:
    """The matrix of a memoryless channel."""
    return read_only(named_matrix(form) if isinstance(form, str) else form)


def matrix_rows(value: object) -> Matrix:
    """Rows of probabilities, of one length. Their sums are left to the caller."""
    if hasattr(value, "__array__"):
        value = np.asarray(value)
    elif not isinstance(value, list | tuple):
        raise InputError(
            f"{quote(value)} is not a channel; give a name such as bsc:0.02, or a matrix"
        )
    rows = tuple(
        probabilities(row, f"row {place} of the matrix", MAX_SYMBOLS)
        for place, row in enumerate(as_list(value, "the matrix", MAX_SYMBOLS), start=1)
    )
    for place, row in enumerate(rows, start=1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"row {place} of the matrix has {len(row)} entries but row 1 has {len(rows[0])}; "
                "give every row one entry for each output"
            )
    if len(rows) < 2:
        raise InputError("the matrix has one row, so zero capacity; give a row for each input")
    return rows


def recording(kind: str, pattern: Any) -> Errors | Erasures:
    with prefixed(f"the recording of {kind} is not binary:"):
        bits = parse_bits(pattern)
    if not len(bits):
        raise InputError(f"the recording of {kind} is empty; give a 0 or a 1 for each tick")
    if len(bits) > MAX_RECORDING_TICKS:
        raise InputError(
            f"the recording of {kind} has {len(bits):,} ticks; give at most {MAX_RECORDING_TICKS:,}"
        )
    return RECORDINGS[kind].model_validate({kind: bits_to_str(bits)})


def _name(text: str) -> str:
    if (kind := text.partition(":")[0].strip().lower()) in RECORDINGS:
        raise InputError(
            f"{kind}:FILE works only on the command line; "
            f'here, give the true channel as {{"{kind}": "000100"}}'
        )
    name = parse_named(text, FAMILIES, "channel")
    if name.family in TWO_STATE and not any(name.values[2:]):
        raise InputError(f"{name} never changes its state; give TO_BAD or TO_GOOD above 0")
    return str(name)


def _from_fields(fields: Mapping[str, Any]) -> TrueChannelForm:
    # What `Channel.to_exact` and `sedlink channel --json` give holds derived figures as well.
    exact = "capacity" in fields
    if exact and fields.get("bound") is not None:
        return _name(f"bsc-upto:{fields['bound']}")
    if exact and fields.get("snr_db") is not None:
        values = (fields.get(name) for name in ("snr_db", "peak_db"))
        return _name("awgn:" + ",".join(str(value) for value in values if value is not None))
    if exact and "recording" in fields:
        outputs = len(matrix_rows(fields.get("matrix"))[0])
        return recording("errors" if outputs == 2 else "erasures", fields["recording"])
    if set(fields) == {"states", "transition"} or (exact and "states" in fields):
        return _chain(fields["states"], fields.get("transition"))
    if len(fields) == 1 and (kind := next(iter(fields))) in RECORDINGS:
        return recording(kind, fields[kind])
    rows = fields.get("transition_matrix", fields.get("matrix"))
    if rows is None or "states" in fields:
        raise InputError(
            "a channel given as an object has the field transition_matrix, or just states and "
            f"transition, or just errors or erasures; this one has {quote(list(fields))}"
        )
    return _stochastic(matrix_rows(rows))


def _chain(states: object, transition: object) -> ChannelForm:
    given = as_list(states, "states", MAX_STATES)
    forms = tuple(_state(state, place) for place, state in enumerate(given, start=1))
    shapes = [" by ".join(map(str, matrix_of(form).shape)) for form in forms]
    for place, shape in enumerate(shapes, start=1):
        if shape != shapes[0]:
            raise InputError(
                f"state {place} is {shape} but state 1 is {shapes[0]}; give every state the same "
                "shape, with as many inputs and outputs"
            )
    rows = transition_matrix(transition, len(forms))
    stationary_law(rows)
    return Chain(states=forms, transition=rows) if len(forms) > 1 else forms[0]


def _state(value: object, place: int) -> str | Matrix:
    with prefixed(f"state {place}:"):
        nested = isinstance(value, Mapping) and "states" in value
        form = None if nested else normalise_channel(value)
    if form is not None and family_of(form) == "awgn":
        raise InputError(f"state {place} is awgn, which cannot be part of a chain; use biawgn")
    if not isinstance(form, str | tuple) or family_of(form) in (*TWO_STATE, "bsc-upto"):
        raise InputError(
            f"state {place} has states of its own; each must be a memoryless channel, "
            "such as bsc:0.02 or a matrix"
        )
    return form


def _stochastic(rows: Matrix) -> Matrix:
    if not all(map(sums_to_one, rows)) and all(map(sums_to_one, zip(*rows, strict=True))):
        raise InputError(
            "the matrix looks transposed: its columns sum to 1 but its rows do not; "
            "give one row for each input, with matrix[x][y] = P(y|x)"
        )
    return tuple(
        distribution(row, f"row {place} of the matrix") for place, row in enumerate(rows, start=1)
    )
