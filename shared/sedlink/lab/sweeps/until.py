"""When a point has run enough. The answer depends on its trials alone, never on timing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from sedlink.codes.measuring.intervals import Z_SCORE
from sedlink.codes.measuring.tally import Tally
from sedlink.errors import InputError
from sedlink.model.notation import plain, whole_number
from sedlink.model.text import quote

TARGETS = ("trials", "errors", "precision")
DEFAULT_TRIALS = 10_000
# Without a ceiling, a point that makes no errors would wait for them for ever.
DEFAULT_CEILING = 100_000_000
FIRST_CHECK = 256
# A standard error from fewer groups is itself too unsure to stop on.
FEWEST_GROUPS = 64


@dataclass(frozen=True)
class Until:
    """A point ends at `trials`, or at the first check that finds `errors` or `precision` reached.

    `precision` is the half-width of the mean delay's 95 % interval, as a share of that mean (or
    of one tick, if the mean is smaller).
    """

    trials: int
    errors: int | None = None
    precision: float | None = None

    @classmethod
    def parse(
        cls, trials: object = None, errors: object = None, precision: object = None
    ) -> "Until":
        if trials is None:
            trials = DEFAULT_TRIALS if errors is None and precision is None else DEFAULT_CEILING
        return cls(
            trials=parse_count("trials", trials, least=1),
            errors=None if errors is None else parse_count("errors", errors, least=1),
            precision=None if precision is None else _share("precision", precision),
        )

    @property
    def may_end_early(self) -> bool:
        return self.errors is not None or self.precision is not None

    def checks(self, unit: int) -> Iterator[int]:
        """The trial counts at which a point may end: each an eighth past the one before."""
        check = round_up(FIRST_CHECK, unit)
        while self.may_end_early and check < self.trials:
            yield check
            check += round_up(check // 8, unit)
        yield self.trials

    def reached(self, tally: Tally) -> str | None:
        """The name of the target that `tally` meets, if any."""
        if self.errors is not None and tally.errors >= self.errors:
            return "errors"
        if (
            self.precision is not None
            and tally.groups >= FEWEST_GROUPS
            and Z_SCORE * tally.delay_se <= self.precision * max(abs(tally.mean_delay), 1)
        ):
            return "precision"
        if self.precision is not None and tally.overloaded:
            return "overloaded"
        return "trials" if tally.trials >= self.trials else None


def round_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit


def parse_count(name: str, value: object, *, least: int) -> int:
    """Also takes "1e6" and "1000", as flags and plans give counts."""
    return whole_number(_number(value), f"{name}: it", least, 2**63 - 1)


def _share(name: str, value: object) -> float:
    number = _number(value)
    if not isinstance(number, float) or not 0 < number < 1:
        raise InputError(f"{name}: give a share between 0 and 1 (0.01 is 1 %), not {quote(value)}")
    return number


def _number(value: object) -> object:
    for convert in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return convert(str(value))
    return plain(value)
