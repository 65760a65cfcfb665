"""One point of a grid: all that its trials depend on."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

from sedlink.codes.belief.rule import PackedCode, version_of
from sedlink.codes.measuring.tally import Tally
from sedlink.codes.trials import Experiment
from sedlink.lab.result import SETTINGS, Cell, point_id
from sedlink.lab.tables import describe_shared
from sedlink.model.arrivals import BitLaw
from sedlink.model.channel.forms import Chain, Recording
from sedlink.model.true_arrivals import ArrivalTrace

# A spreadsheet's cell holds 32,767 characters. Longer settings than this go by a digest.
MAX_LABEL = 2000


@dataclass(frozen=True)
class Point(Experiment):
    @cached_property
    def settings(self) -> dict[str, Cell]:
        fields = dict(self.spec) | vars(self) | {"rule": version_of(self.spec)}
        if isinstance(law := self.spec.law, BitLaw):
            fields["arrivals"] = _label_function(law, self.spec.frame_bits or 1)
        return {name: label_of(fields[name]) for name in SETTINGS}

    @property
    def id(self) -> str:
        return point_id(self.settings)

    @property
    def unit(self) -> int:
        """Batches end on multiples of this, but for the last."""
        return self.engine.stretch

    def run(self, first: int, count: int) -> Tally:
        if packed := vars(self).get("_packed"):
            packed.install()
        return self.tally(self.trials(first, count))

    def __getstate__(self) -> dict[str, object]:
        """A user's code goes along to the workers, as it read when the point was first sent."""
        if "_packed" not in vars(self):
            vars(self)["_packed"] = PackedCode.of(self.spec.code)
        return vars(self)

    def __str__(self) -> str:
        return describe_shared([self.settings])


def label_of(value: object) -> Cell:
    """How a setting's normal form stands in a row."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, ArrivalTrace):
        return repr(value)
    if isinstance(value, Recording):
        ((kind, digits),) = value
        return f"{kind} {digits.count('1')} in {len(digits)} {_digest(digits)}"
    kind = "matrix" if isinstance(value, tuple) else "chain" if isinstance(value, Chain) else "law"
    text = json.dumps(value, default=dict, separators=(",", ":"))
    return text if len(text) <= MAX_LABEL else f"{kind} {_digest(text)}"


def _label_function(law: BitLaw, frame_bits: int) -> str:
    """Its name and a digest of its answers, so that an edited function is another point."""
    answers = [law.chances("", 1)]
    for walk in range(32):
        string, tick = "", 1
        while len(string) < frame_bits and tick <= 256:
            answers.append(chances := law.chances(string, tick))
            possible = [bit for bit, chance in zip(("", "0", "1"), chances, strict=True) if chance]
            string += possible[int(_digest(f"{walk} {tick}"), 16) % len(possible)]
            tick += 1
    name = getattr(law.function, "__name__", type(law.function).__name__)
    return f"function {ascii(name)[1:-1]} {_digest(repr(answers))}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
