"""The example's rule as a user brings it: installed, named by a variable, or registered."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from sedlink import Client
from tests.install.image import CHECKOUT
from tests.support.cluster import Cluster
from tests.support.command import Command, three_free_ports

EXAMPLE = CHECKOUT / "examples/own_rule"
BROKEN = """
from sedlink.rules import ORIGIN, cut
def partition(code, belief, tick):
    cut(belief, tick, ORIGIN, 7)
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The variables of an environment that has the package, and one that does not import."""
    folder = tmp_path_factory.mktemp("site")
    uv = os.environ.get("UV") or shutil.which("uv") or CHECKOUT / ".tools/bin/uv"
    options = ["--quiet", "--no-deps", "--python", sys.executable, "--target", folder]
    subprocess.run([uv, "pip", "install", *options, EXAMPLE], check=True)
    (folder / "wrong.py").write_text(BROKEN)
    return {"PYTHONPATH": str(folder), "SEDLINK_CODES": "wrong,absent=no_such_module"}


def test_the_commands_take_it(installed):
    sedlink = Command(**installed)
    flags = ["--frame-bits", 16, "--trials", 50, "--json"]
    row = json.loads(sedlink.succeeds("simulate", "--code", "halves", *flags))
    assert (row["code"], row["errors"]) == ("halves", 0)
    assert "'halves'" in sedlink.refuses("simulate", "--code", "halfs")
    assert "no_such_module" in sedlink.refuses("simulate", "--code", "absent")


def test_the_services_take_it_and_outlive_a_mistake_and_its_removal(installed, tmp_path):
    with Cluster(tmp_path, installed) as cluster:
        cluster.create_link(id="own", spec={"code": "halves", "frame_bits": 8})
        cluster.create_link(id="wrong", spec={"code": "wrong", "frame_bits": 8})
        for link in "wrong", "own":
            cluster.post_bits(link, "10110011")
        assert cluster.read_bits("own", 8) == "10110011"
        cluster.wait_status("wrong", lambda status: "input that the channel" in str(status))
        assert '"halves"' in cluster.proxy.http.get("/page/catalogue.js").text
        assert '"halves"' in cluster.encoder.http.get("/openapi.json").text

        # This process lacks the code.
        with Client(cluster.encoder.url, cluster.decoder.url, cluster.proxy.url) as client:
            assert client.status("own").spec["code"] == "halves"

        cluster.encoder.kill()
        del cluster.encoder.env["PYTHONPATH"]
        cluster.encoder.start(wait=False)
        assert cluster.encoder.process.wait() != 0
        last_words = cluster.encoder.log().splitlines()[-1]
        assert "installed" in last_words
        assert "damaged" not in last_words


def test_a_program_s_own_code_reaches_the_services_that_it_starts():
    script = (
        f"import sedlink.cli.main\nexec(open({str(EXAMPLE / 'halves.py')!r}).read())\n"
        "sedlink.register_code('mine', 'as halves', '__main__')\nsedlink.cli.main.main()"
    )
    flags = ["demo", "--code", "mine", "--frames", "2", "--tick-hz", "1000", "--json"]
    command = [sys.executable, "-c", script, *flags, "--port", str(three_free_ports())]
    summary = json.loads(subprocess.check_output(command, env=Command().env))
    assert (summary["worked"], summary["frames"]) == (True, 2)
