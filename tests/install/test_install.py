"""sedlink outside the checkout: from the Dockerfile's wheel, under Compose, and from a git URL.

One file and one environment serve all of these, so that the dependencies are installed once.
"""

import json
import shutil
import zipfile

import httpx
import pytest

from tests.codes import digests
from tests.install.compose import Compose, read_services
from tests.install.image import CHECKOUT, Image, instructions
from tests.support.cluster import TIMEOUT_S, eventually
from tests.support.command import three_free_ports

SERVICES = ("encoder", "proxy", "decoder")

# The first test also waits for the downloads and the compiler.
pytestmark = pytest.mark.timeout(600)


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    image = Image(tmp_path_factory.mktemp("image"))
    image.build()
    yield image
    shutil.rmtree(image.root)


def assert_the_demo_works(image):
    place = image.run("python", "-c", "import sedlink; print(sedlink.__file__)")
    assert place.startswith(image.env["VIRTUAL_ENV"])
    shown = image.run("sedlink", "demo", "--frames", "20", "--port", str(three_free_ports()))
    assert "20 frames of 32 bits decided" in shown


def test_the_containers_are_not_root_and_publish_only_on_loopback():
    user = [rest for keyword, rest in instructions() if keyword == "USER"][-1]
    assert int(user) > 0
    services = read_services()
    assert list(services) == [*SERVICES, "source"]
    assert all(s["build"] == "." and "user" not in s for s in services.values())
    for name in SERVICES:
        settings = services[name]["environment"]
        port = settings["SEDLINK_PORT"]
        assert services[name]["ports"] == [f"127.0.0.1:{port}:{port}"]
        assert settings["SEDLINK_HOST"] == "0.0.0.0"
        assert settings["SEDLINK_ALLOW_OPEN"] == "true"
    assert len({services[name]["volumes"][0] for name in SERVICES}) == 3


def test_the_wheel_holds_every_file_of_the_four_packages(image):
    (wheel,) = image.root.glob("src/dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
    for package in "shared/sedlink", "encoder_service", "channel_proxy", "decoder_service":
        folder = image.root / "src" / package
        files = {path.relative_to(folder.parent).as_posix() for path in folder.rglob("*.*")}
        assert files <= packed


def test_the_image_needs_no_compiling_when_it_starts(image):
    check = "from sedlink.codes.warmup import *; rehearse_all(); print(tiers.missing())"
    assert image.run("python", "-c", check) == "[]\n"


def test_the_kernel_for_a_generic_cpu_gives_the_recorded_digests(image):
    assert image.env["NUMBA_CPU_NAME"] == "generic"
    assert json.loads(image.run("python", "-W", "error", digests.__file__)) == digests.RECORDED


def test_the_demo_works_from_the_wheel(image):
    assert_the_demo_works(image)


def test_compose_runs_the_demo_keeps_the_data_and_takes_a_token(image, tmp_path):
    with Compose(image, tmp_path) as compose, httpx.Client(trust_env=False, timeout=70) as http:

        def get(name, path, **headers):
            return http.get(f"http://127.0.0.1:{compose.ports[name]}{path}", headers=headers)

        assert not any(map(compose.healthy, SERVICES))
        compose.up()
        eventually(lambda: get("decoder", "/v1/links/demo").is_success)
        bits = get("decoder", f"/v1/links/demo/bits?min=32&wait={TIMEOUT_S}").json()["bits"]
        assert len(bits) >= 32

        for name in SERVICES:
            assert get(name, "/metrics", host="example.org").status_code == 403
            for host in name, "localhost":
                assert get(name, "/metrics", host=f"{host}:8000").status_code == 200

        page = get("proxy", "/", host="localhost:8001")
        assert page.headers["content-type"].startswith("text/html")
        assert get("proxy", "/page/main.js").status_code == 200
        assert get("proxy", "/v1/page/decoder/links/demo/bits").json()["bits"].startswith(bits)
        assert "http://localhost:8001/" in compose.log("source")

        compose.down()
        assert not any(map(compose.healthy, SERVICES))
        compose.up(SEDLINK_TOKEN="secret")
        for name in SERVICES:
            assert get(name, "/metrics").status_code == 401
        kept = get("decoder", "/v1/links/demo/bits", authorization="Bearer secret")
        assert kept.json()["bits"].startswith(bits)
        eventually(lambda: compose.log("source").count("Posting") == 2)
        assert "secret" not in compose.log("source")


@pytest.mark.skipif(not (CHECKOUT / ".git").exists(), reason="this is not a git checkout")
def test_the_demo_works_from_a_git_url(image):
    """What is installed is the last commit. It replaces the wheel, so this test comes last."""
    pip = "uv", "pip", "--quiet"
    image.run(*pip, "uninstall", "sedlink")
    image.run(*pip, "install", f"git+{CHECKOUT.as_uri()}")
    (origin,) = image.root.glob("opt/*/lib/*/site-packages/sedlink-*.dist-info/direct_url.json")
    assert json.loads(origin.read_text())["vcs_info"]["vcs"] == "git"
    assert_the_demo_works(image)
