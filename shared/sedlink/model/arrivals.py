"""The ways to give an arrival law: a name, a schedule, a hidden Markov law or a function."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from sedlink.errors import InputError
from sedlink.model.bit_law import BitLaw, BitLawFunction
from sedlink.model.markov_law import ArrivalLaw, ArrivalTracker
from sedlink.model.notation import (
    MAX_STATES,
    Parameter,
    over_states,
    parse_named,
    probabilities,
    transition_matrix,
)
from sedlink.model.text import parse_json, quote

__all__ = [
    "ArrivalLaw",
    "ArrivalTracker",
    "Arrivals",
    "BitLaw",
    "HiddenMarkov",
    "Schedule",
    "law_of",
    "normalise_arrivals",
    "parse_arrivals",
]

MAX_PHASES = 10_000
MAX_MEAN_WAIT_TICKS = 10_000

_FAMILIES = {
    "periodic": (Parameter("K", 1, MAX_PHASES, whole=True),),
    "bernoulli": (Parameter("Q"),),
    "onoff": (Parameter("Q"), Parameter("SLEEP"), Parameter("WAKE")),
    "at-once": (),
}

_Chances: TypeAlias = tuple[Annotated[float, Field(ge=0, le=1)], ...]


class Schedule(BaseModel):
    """The chance of a bit on ticks 2, 3, and so on. The list repeats."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    schedule: _Chances


class HiddenMarkov(BaseModel):
    """In state s a bit arrives with chance q[s]; then the state changes by transition[s]."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    q: _Chances
    transition: tuple[_Chances, ...]
    start: _Chances


Arrivals: TypeAlias = str | Schedule | HiddenMarkov | BitLawFunction


def parse_arrivals(value: object) -> ArrivalLaw | BitLaw:
    """
    >>> parse_arrivals("Periodic: 4").mean_rate
    0.25
    """
    return value if isinstance(value, ArrivalLaw) else law_of(normalise_arrivals(value))


def normalise_arrivals(value: object) -> Arrivals:
    """The hashable form of any way to give a law."""
    if isinstance(value, BitLaw):
        return value.function
    if callable(value):
        return value
    if isinstance(value, str):
        if not value.lstrip().startswith("{"):
            return str(parse_named(value, _FAMILIES, "arrival law")).removesuffix(":")
        value = parse_json(value, "the arrival law")
    if isinstance(value, Schedule | HiddenMarkov):
        value = dict(value)
    if isinstance(value, Mapping) and set(value) == {"schedule"}:
        return Schedule(schedule=probabilities(value["schedule"], "schedule", MAX_PHASES))
    if isinstance(value, Mapping) and set(value) == {"q", "transition", "start"}:
        q = probabilities(value["q"], "q", MAX_STATES)
        return HiddenMarkov(
            q=q,
            transition=transition_matrix(value["transition"], len(q)),
            start=over_states(value["start"], "start", len(q)),
        )
    raise InputError(
        f"{quote(value)} is not an arrival law; give a name such as bernoulli:0.5, an object with "
        "just q, transition and start, or an object with just schedule"
    )


def law_of(arrivals: Arrivals) -> ArrivalLaw | BitLaw:
    """The law for a result of `normalise_arrivals`."""
    return BitLaw(arrivals) if callable(arrivals) else _markov_law(arrivals)


@lru_cache(maxsize=64)
def _markov_law(arrivals: str | Schedule | HiddenMarkov) -> ArrivalLaw:
    if isinstance(arrivals, Schedule):
        law = ArrivalLaw.of([[q] for q in arrivals.schedule])
    elif isinstance(arrivals, HiddenMarkov):
        law = ArrivalLaw.of([arrivals.q], arrivals.transition, arrivals.start)
    else:
        law = _named_law(arrivals)
    if law.longest_mean_wait > MAX_MEAN_WAIT_TICKS * (1 + 1e-6):
        raise InputError(
            "under this arrival law the source can fall silent for ever, or for over "
            f"{MAX_MEAN_WAIT_TICKS:,} ticks on average; raise the chance of a bit, or of waking"
        )
    return law


def _named_law(text: str) -> ArrivalLaw:
    family, values = parse_named(text, _FAMILIES, "arrival law")
    if family == "at-once":
        return ArrivalLaw.of([[1]], at_once=True)
    if family == "periodic":
        return ArrivalLaw.of([[0]] * (int(values[0]) - 1) + [[1]])
    if family == "bernoulli":
        return ArrivalLaw.of([values])
    q, sleep, wake = values
    return ArrivalLaw.of([[q, 0]], [[1 - sleep, sleep], [wake, 1 - wake]], [1, 0])
