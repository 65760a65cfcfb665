"""Mean delay under other constants of the rules, at ε = 1e-3, on BSC(0.02) unless stated."""

import math
from types import ModuleType
from unittest.mock import patch

from sedlink import Spec, simulate
from sedlink.codes.kernel.rules import amplitude, spread, tree

NEVER, AT_0_9 = (dict.fromkeys(tree.SORT_FROM, mass) for mass in (math.inf, 0.9))
TREE_RULES = {
    "as shipped": {"STRAY_PRICE": tree.STRAY_PRICE},
    "plain median cut": {"STRAY_PRICE": 0.0, "SHORT_LEADER_SHARE": 0.5, "SORT_FROM": AT_0_9},
    "strays cost nothing": {"STRAY_PRICE": 0.0},
    "strays cost 2": {"STRAY_PRICE": 2.0},
    "confirm short leaders from 0.5": {"SHORT_LEADER_SHARE": 0.5},
    "always hand over at 0.9": {"SORT_FROM": AT_0_9},
    "never hand over": {"SORT_FROM": NEVER},
}
# Each case has its trials, and what its spec changes.
TREE_CASES = [
    (4000, {"frame_bits": 64}),
    (8000, {"frame_bits": 64, "arrivals": "bernoulli:0.8"}),
    (8000, {"frame_bits": 64, "arrivals": "bernoulli:0.98"}),
    (50_000, {"frame_bits": 8, "arrivals": "bernoulli:0.98", "stop": "posterior"}),
    (50_000, {"frame_bits": None, "arrivals": "bernoulli:0.2"}),
    (400_000, {"frame_bits": None, "arrivals": "bernoulli:0.7"}),
]
SPREAD_RULES = {
    "as shipped": {"MOST_LEAVES": spread.MOST_LEAVES},
    "at most 64 leaves": {"MOST_LEAVES": 64},
    "at most 32 leaves": {"MOST_LEAVES": 32},
    "every bit equally urgent": {"STREAM_DISCOUNT": 1.0},
    "confirm from 0.5": {"CONFIRM_IN_THE_DARK": 0.5},
}
SPREAD_CASES = [
    (1500, {"frame_bits": 64, "feedback": "late:8"}),
    (1500, {"frame_bits": 64, "feedback": "every:6", "arrivals": "periodic:1"}),
    (50_000, {"frame_bits": None, "feedback": "late:8"}),
]
AMPLITUDE_RULES = {
    "as shipped": {"STRAY_PRICE": amplitude.STRAY_PRICE},
    "2 groups fewer": {"SPARE_GROUPS": amplitude.SPARE_GROUPS - 2},
    "4 groups more": {"SPARE_GROUPS": amplitude.SPARE_GROUPS + 4},
    "strays cost 0.4": {"STRAY_PRICE": 0.4},
    "confirm from 0.35": {"FULL_LEADER_SHARE": 0.35},
}
AMPLITUDE_CASES = [
    (2000, {"channel": "awgn:-10", "frame_bits": 16, "arrivals": "at-once"}),
    (4000, {"channel": "awgn:0", "frame_bits": 48, "arrivals": "at-once"}),
    (4000, {"channel": "awgn:10", "frame_bits": 48, "arrivals": "at-once"}),
    (8192, {"channel": "awgn:0", "frame_bits": None, "arrivals": "bernoulli:0.25"}),
]


def compare(code: str, rule: ModuleType, variants: dict, cases: list) -> None:
    print(code, *(" ".join(map(str, fields.values())) for _, fields in cases), sep=" | ")
    for name, constants in variants.items():
        cells = []
        for trials, fields in cases:
            with patch.multiple(rule, **constants):
                stats = simulate(Spec(code=code, epsilon=1e-3, **fields), trials, seed=0)
            cells.append(f"{stats.mean_delay:.2f} ± {stats.delay_se:.2f}")
        print(name, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    compare("amplitude", amplitude, AMPLITUDE_RULES, AMPLITUDE_CASES)
    compare("spread", spread, SPREAD_RULES, SPREAD_CASES)
    compare("tree", tree, TREE_RULES, TREE_CASES)
