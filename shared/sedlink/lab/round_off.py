"""Numbers that differ only by round-off, as NumPy's ranges leave it, are one setting."""

import re
from typing import TypeVar, cast

Value = TypeVar("Value")

# Only where it stands alone, and not inside a digest.
_DECIMAL = re.compile(r"(?<![\w.])-?\d+\.\d{9,}(?:[eE][-+]?\d+)?")
# A range that should pass through 0 dB leaves this in its place.
_ZERO_DB = re.compile(r"(?<=awgn:)\s*-?[\d.]+e-1[3-9]\b", re.IGNORECASE)


def rounded(value: Value) -> Value:
    """A number, or each number in a name, to 12 digits.

    >>> rounded(10**-2.5), rounded("biawgn:-2.220446049250313e-16,8")
    (0.00316227766017, 'biawgn:0,8')
    """
    if isinstance(value, str):
        text = _ZERO_DB.sub("0", value)
        return cast(Value, _DECIMAL.sub(lambda number: f"{float(number[0]):.12g}", text))
    return cast(Value, float(f"{value:.12g}")) if isinstance(value, float) else value


def as_meant(value: Value) -> Value:
    """Rounded, if that leaves only short numbers. Any other is as exact as it was given.

    >>> as_meant(f"bsc:{0.1 + 0.2}"), as_meant(15.999999999999996), as_meant(10**-2.5)
    ('bsc:0.3', 16.0, 0.0031622776601683794)
    """
    if not isinstance(value, float | str):
        return value
    return value if _DECIMAL.search(re.sub(r"\.0+", ".", str(rounded(value)))) else rounded(value)
