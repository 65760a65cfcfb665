"""Where each point of a sweep goes along the x axis."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sedlink.lab.result import Cell
from sedlink.lab.tables import Row, real, spell

X_LABELS = {
    "frame_bits": "frame length $n$ (bits)",
    "epsilon": r"$\epsilon$",
    "feedback_symbols": "uses of the way back for each tick",
    "q": "chance $q$ of a bit on a tick",
}
PARAMETER_LABELS = {
    "bsc": ["crossover probability"],
    "bec": ["erasure probability"],
    "z": ["probability that a 1 becomes 0"],
    "bac": ["probability that a 0 becomes 1", "probability that a 1 becomes 0"],
    "qsc": ["number of symbols", "symbol error probability"],
    "biawgn": ["$E_s/N_0$ (dB)", "quantiser levels"],
    "awgn": ["SNR (dB)", "peak over mean power (dB)"],
    "bsc-upto": ["largest crossover probability"],
    "gilbert": [
        "crossover probability in the good state",
        "crossover probability in the bad state",
        "probability of turning bad (per tick)",
        "probability of turning good (per tick)",
    ],
    "gilbert-erasure": [
        "erasure probability in the good state",
        "erasure probability in the bad state",
        "probability of turning bad (per tick)",
        "probability of turning good (per tick)",
    ],
    "periodic": ["period (ticks per bit)"],
    "bernoulli": ["probability of a bit (per tick)"],
    "onoff": [
        "probability of a bit while awake (per tick)",
        "probability of falling asleep (per tick)",
        "probability of waking (per tick)",
    ],
    "late": ["lateness $D$ (ticks)"],
    "every": ["interval $K$ (ticks)"],
    "deadline": ["deadline $N$ (ticks)"],
}
# Instant feedback is where each of these families starts.
INSTANT = {"late": "late:0", "every": "every:1"}


@dataclass(frozen=True)
class Axis:
    """`places` has a number or a name for each row, or None for the stream among frames.

    Where a second parameter of the same channel or law varies, `curves` has each row's, as in
    "biawgn:x,8".
    """

    label: str
    places: Sequence[float | str | None]
    curves: Sequence[str] = ()

    @property
    def is_logarithmic(self) -> bool:
        numbers = [place for place in self.places if isinstance(place, float)]
        spread = bool(numbers) and 0 < 16 * min(numbers) <= max(numbers)
        return spread and "(dB)" not in self.label


def place(rows: Sequence[Row], setting: str) -> Axis:
    values = [real(row, setting) for row in rows]
    numbers = [float(value) if isinstance(value, int | float) else None for value in values]
    numeric = any(numbers) if setting == "frame_bits" else None not in numbers
    if numeric and setting not in ("seed", "continuous"):
        return Axis(X_LABELS.get(setting, setting), numbers)
    title = setting.replace("_", " ")
    return _by_parameter(values, title) or Axis(title, [spell(setting, each) for each in values])


def _by_parameter(values: Sequence[Cell], title: str) -> Axis | None:
    """Members of one family, such as biawgn:0,8 and biawgn:2,8, go by what varies most."""
    family = next((str(value).partition(":")[0] for value in values if value != "instant"), "")
    texts = [INSTANT.get(family, "") if value == "instant" else str(value) for value in values]
    if not all(re.fullmatch(rf"{re.escape(family)}:[-+.,\de]+", text) for text in texts):
        return None
    members = [tuple(text.partition(":")[2].split(",")) for text in texts]
    if len(set(map(len, members))) > 1:
        return None
    columns = list(zip(*members, strict=True))
    index = max(range(len(columns)), key=lambda index: len(set(columns[index])))
    # Parameters that move together with the axis are one curve, not a curve for each point.
    together = len(set(columns[index])) == len(set(members))
    shape = [column[0] if len(set(column)) == 1 else "…" for column in columns]

    def name(parameters: Sequence[str]) -> str:
        return f"{family}:{','.join([*parameters[:index], 'x', *parameters[index + 1 :]])}"

    meaning = PARAMETER_LABELS[family][index] if family in PARAMETER_LABELS else "x"
    return Axis(
        f"{meaning}, {title} {name(shape)}",
        [float(number) for number in columns[index]],
        () if together else list(map(name, members)),
    )
