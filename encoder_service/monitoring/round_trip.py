"""How long feedback takes to come back, and what would help if that holds the link back."""

import math
import time
from collections import deque
from contextlib import suppress
from functools import lru_cache
from statistics import median
from typing import NamedTuple

from encoder_service.config import LinkConfig
from sedlink.codes.belief.lanes import check_lanes, most_lanes
from sedlink.link.server.resources import partition_s
from sedlink.model.arrivals import ArrivalLaw
from sedlink.model.feedback import MAX_LATE_TICKS, parse_feedback
from sedlink.model.spec import Spec

KEPT_SAMPLES = 256
SHOWN_SAMPLES = 16
LEAST_SAMPLES = 8
SAMPLE_GAP_S = 0.002
# A shorter wait is the peers' own work, or the scheduler's.
LOCAL_WAIT_S = 0.003
# The same for a proxy on this machine that adds no latency: only a tunnel can make that far away.
NEARBY_WAIT_S = 0.1
# What a tick costs besides the code's own steps.
MESSAGE_COST_S = 0.0001
LEAST_GAIN = 1.25


class Sample(NamedTuple):
    """`wait_s` is the part of the trip in which this process had no work, for any link."""

    trip_s: float
    wait_s: float
    cost_s: float


class RoundTrips:
    """Times one round at a time, as TCP does. `timed` is its number.

    `nearby` says that the proxy has this machine's address.
    """

    def __init__(self, nearby: bool = False) -> None:
        self.timed: int | None = None
        self._samples: deque[Sample] = deque(maxlen=KEPT_SAMPLES)
        self._sent_s = self._sent_cpu_s = -math.inf
        self._busy_lanes = 0
        self._nearby, self._added_s = nearby, 0.0

    def reset(self, added_ms: float) -> None:
        """The proxy has changed the channel, and adds this to each trip from now on."""
        self.timed, self._added_s = None, added_ms / 1000
        self._samples.clear()

    def note_sent(self, number: int) -> None:
        if self.timed is None and (now_s := time.monotonic()) - self._sent_s >= SAMPLE_GAP_S:
            self.timed, self._sent_s, self._sent_cpu_s = number, now_s, time.process_time()

    def note_answer(self, cost_s: float, lanes: int) -> None:
        """The timed round is back, with outputs for so many lanes. Its steps take `cost_s`."""
        trip_s = time.monotonic() - self._sent_s
        wait_s = trip_s - (time.process_time() - self._sent_cpu_s)
        self._samples.append(Sample(trip_s, wait_s, cost_s + MESSAGE_COST_S))
        self.timed, self._busy_lanes = None, lanes

    @property
    def median_ms(self) -> float | None:
        if not self._samples:
            return None
        return round(1000 * median(each.trip_s for each in list(self._samples)[-SHOWN_SAMPLES:]), 3)

    def hints(self, config: LinkConfig, max_lanes: int) -> list[str]:
        """Goes by the least of the samples, since a busy machine only ever adds to them."""
        if len(self._samples) < LEAST_SAMPLES or config.paused:
            return []
        trip_s, wait_s, cost_s = map(min, zip(*self._samples, strict=True))
        spec, lanes = config.spec, self._busy_lanes
        depth = parse_feedback(spec.feedback).depth
        period_s = 1 / config.tick_hz if config.tick_hz else 0
        ticks_a_trip = (trip_s + cost_s) / max(cost_s, period_s)
        least_s = NEARBY_WAIT_S if self._nearby and self._added_s < LOCAL_WAIT_S else LOCAL_WAIT_S
        if wait_s < least_s or ticks_a_trip < LEAST_GAIN * depth:
            return []

        def pace(other: Spec) -> float:
            """The ticks a second that would count: those after a frame's stop do not."""
            depth = parse_feedback(other.feedback).depth
            tick_s = cost_s + lanes * max(partition_s(other) - partition_s(spec), 0)
            lost = 2 * (depth - 1) / (spec.frame_bits or math.inf) * _bits_a_tick(spec)
            return min(depth / (trip_s + tick_s), 1 / max(tick_s, period_s)) / (1 + lost)

        remedies = []
        best = max(_later_specs(spec, config.lanes), key=pace, default=spec)
        if pace(best) >= LEAST_GAIN * pace(spec):
            remedies.append(f"code {best.code} and feedback {best.feedback}")
        room = config.clock == "paced" and lanes == config.lanes < min(most_lanes(spec), max_lanes)
        if room and 2 * (trip_s + cost_s) >= LEAST_GAIN * (trip_s + 2 * cost_s):
            remedies.append("more lanes, whose frames share each trip")
        remedy = f"; create it with {', or with '.join(remedies)}" if remedies else ""
        return [
            f"the round trip holds the link back: {1000 * trip_s:.0f} ms allow it "
            f"{depth / trip_s:.1f} ticks a second{remedy}"
        ]


@lru_cache(maxsize=64)
def _later_specs(spec: Spec, lanes: int) -> list[Spec]:
    """The spec with each feedback that keeps more ticks in flight, as far as it takes them."""
    specs = []
    for late in range(parse_feedback(spec.feedback).depth, MAX_LATE_TICKS + 1):
        with suppress(ValueError):
            later = spec.replace(code="spread", feedback=f"late:{late}")
            check_lanes(later, lanes)
            specs.append(later)
    return specs


def _bits_a_tick(spec: Spec) -> float:
    return min(spec.law.mean_rate if isinstance(spec.law, ArrivalLaw) else 1, spec.dmc.capacity)
