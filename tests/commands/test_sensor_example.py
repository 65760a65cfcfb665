import re
import subprocess
import sys
from pathlib import Path

from tests.support.cluster import TIMEOUT_S

EXAMPLE = Path(__file__).parents[2] / "examples" / "sensor_stream.py"


def test_each_reading_arrives_with_its_latency(client):
    command = [sys.executable, EXAMPLE, "--readings", "6"]
    output = subprocess.check_output(command, text=True, timeout=TIMEOUT_S)
    assert re.findall(r"reading +(\d): 2\d\.\d\d °C \(right\), latency \d+ ms", output) == list(
        "012345"
    )
    assert [link.id for link in client.links()] == ["default"]
