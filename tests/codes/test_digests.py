"""Two ends must hold bit-identical beliefs, however each was compiled.

The install tests check the same digests with the image's kernel, which is for a generic CPU.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.codes.digests import RECORDED


@pytest.mark.parametrize("variables", [{}, {"NUMBA_DISABLE_JIT": "1"}], ids=["jit on", "jit off"])
def test_digests_match_the_record(variables):
    printed = subprocess.check_output(
        [sys.executable, "-W", "error", "-m", "tests.codes.digests"],
        cwd=Path(__file__).parents[2],
        env=os.environ | variables,
    )
    assert json.loads(printed) == RECORDED
