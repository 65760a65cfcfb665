"""Two ends must hold bit-identical beliefs, however each was compiled.

A change to these digests breaks live links between releases and the replay of stored traces.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

RECORDED = {
    "tree": 3894283569731249712,
    "tree, onoff, 3 inputs": 4104904329058158755,
    "typeset": 1407144560486540836,
    "sliding window": 891851230643677835,
    "causal-pm": 3509886634846701827,
    "exact": 6908526045922781217,
    "stream": 9025981593368214256,
}


@pytest.mark.parametrize(
    "variables",
    [{}, {"NUMBA_DISABLE_JIT": "1"}, {"NUMBA_CPU_NAME": "generic"}],
    ids=["jit on", "jit off", "generic cpu"],
)
def test_digests_match_the_record(variables):
    printed = subprocess.check_output(
        [sys.executable, "-W", "error", "-m", "tests.codes.digests"],
        cwd=Path(__file__).parents[2],
        env=os.environ | variables,
    )
    assert json.loads(printed) == RECORDED
