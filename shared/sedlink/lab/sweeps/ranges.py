"""Ranges, FIRST..LAST..STEP, alone or in place of any number in a name such as `bsc:0.02`."""

import itertools
import math
import re
from fractions import Fraction

from sedlink.errors import InputError
from sedlink.model.channel.forms import RECORDINGS
from sedlink.model.text import quote
from sedlink.model.true_arrivals import TRACE_KINDS

MAX_POINTS = 100_000

_NUMBER = r"\s*([-+]?(?:\d{1,30}(?:\.\d{1,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,2})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?:\.\.{_NUMBER})?")
_FOREIGN_RANGE = re.compile(rf"{_NUMBER}(?::|(?<=\d)-){_NUMBER}(?::{_NUMBER})?")
_NUMERIC = re.compile(r"[-+.\deE\s]*\d[-+.\deE\s]*")
_NAME = re.compile(r"(\s*[a-zA-Z][\w-]*\s*:)(.*)")


def write_out(text: str) -> list[str]:
    """Every value that `text` stands for, the last range varying fastest. Both ends are included.

    >>> write_out("bsc:0.1..0.3..0.1")
    ['bsc:0.1', 'bsc:0.2', 'bsc:0.3']
    """
    name = _NAME.fullmatch(text)
    if name and name[1].strip(" :").lower() in (*RECORDINGS, *TRACE_KINDS):
        return [text]
    family, parts = (name[1], name[2].split(",")) if name else ("", [text])
    values = list(map(_values, parts))
    if math.prod(map(len, values)) > MAX_POINTS:
        raise InputError(f"{quote(text)} stands for over {MAX_POINTS:,} values; take longer steps")
    return [family + ",".join(mix) for mix in itertools.product(*values)]


def _values(text: str) -> list[str]:
    if foreign := _FOREIGN_RANGE.fullmatch(text):
        first, *others = filter(None, foreign.groups())
        # MATLAB puts the step second, and Python third.
        others.sort(key=lambda number: -abs(float(number) - float(first)))
        raise _bad_range(text, f"as in {'..'.join([first, *others])}")
    span = _RANGE.fullmatch(text)
    if not span:
        if ".." in text and _NUMERIC.fullmatch(text):
            raise _bad_range(text, "as in 8..32..8")
        return [text]
    # Fractions, so that 0.1 + 0.2 is 0.3 and the last value is not lost to round-off.
    start, end, step = map(Fraction, span.groups(default="1"))
    if span[3] is None and not start.denominator == end.denominator == 1:
        raise _bad_range(text, "with a step unless both ends are whole")
    if not step or (end - start) / step < 0:
        raise _bad_range(text, "with a step that leads from FIRST to LAST")
    if (end - start) // step >= MAX_POINTS:
        raise _bad_range(text, f"with at most {MAX_POINTS:,} values")
    numbers = (start + step * index for index in range((end - start) // step + 1))
    return [str(number if number.denominator == 1 else float(number)) for number in numbers]


def _bad_range(text: str, advice: str) -> InputError:
    return InputError(f"write a range as FIRST..LAST..STEP, {advice}, not {quote(text.strip())}")
