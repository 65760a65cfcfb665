"""A link's counts and sums, as they are stored."""

import json
from dataclasses import dataclass, field, replace

from pydantic import TypeAdapter

from sedlink.codes.measuring.tally import Tally

DELAY_BUCKETS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 1024, 4096)


@dataclass(slots=True)
class Account:
    """A crash can cost the sums a few frames, but never `frame`, `bit` or `frame_errors`."""

    frame: int = 0
    bit: int = 0
    frame_errors: int = 0
    uses: int = 0
    lost_ticks: int = 0
    energy: float = 0
    energy_over_noise: float = 0
    summed_bits: int = 0
    last_delay: int | None = None
    suspect_counts: list[list[float]] | None = None
    tally: Tally = field(default_factory=Tally)


_ACCOUNT = TypeAdapter(Account)


def read_account(text: str) -> Account:
    """Up to 0.2.0, the sums stood beside the rest, and the delays were counted by bucket."""
    old = json.loads(text)
    if old.get("summed_frames"):
        counts = zip((*DELAY_BUCKETS, old["max_delay"]), old["delay_counts"], strict=True)
        tally = Tally(
            trials=old["summed_frames"],
            errors=old["release_errors"],
            ticks=old["summed_ticks"],
            delay_counts={min(at, old["max_delay"]): count for at, count in counts if count},
        )
        old["tally"] = replace(tally, rounded_up=tally.total_delay - old["summed_delay"])
    return _ACCOUNT.validate_python(old)
