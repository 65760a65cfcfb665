"""Starting, stopping and the disk. test_crashes.py kills the services at random."""

import resource
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest

from decoder_service import store
from sedlink.link.server.database import Database
from sedlink.link.settings import EXIT_BAD_DATA, EXIT_BAD_SETTING, EXIT_NO_KERNEL, EXIT_PORT_TAKEN
from tests.support.cluster import Cluster, eventually, free_port, spawn
from tests.support.payloads import random_bits


@pytest.fixture(scope="module")
def own(tmp_path_factory, fork):
    with closing(Cluster(tmp_path_factory.mktemp("storage"), launch=fork)) as cluster:
        # The encoder comes first, and takes posts before it has peers.
        cluster.encoder.start()
        cluster.create_link(id="early", spec={"frame_bits": 4})
        cluster.post_bits("early", "101101")
        assert "proxy" in cluster.status("early")["error"]
        cluster.proxy.start()
        cluster.wait_status("early", lambda status: "decoder" in status["error"])
        cluster.decoder.start()
        yield cluster


def test_the_services_start_in_any_order(own):
    assert own.read_bits("early", 6) == "101101"


def refusal_to_start(service, **changes):
    env = service.env | {"SEDLINK_PORT": str(free_port())} | changes
    ended = subprocess.run(
        [sys.executable, "-m", "decoder_service"], env=env, capture_output=True, text=True
    )
    (line,) = ended.stderr.splitlines()
    return ended.returncode, line


@pytest.mark.parametrize(
    ("problem", "code", "named"),
    [
        ("locked", EXIT_BAD_DATA, "another decoder is using"),
        ("newer", EXIT_BAD_DATA, "format version 3"),
        ("port", EXIT_PORT_TAKEN, "is taken"),
        ("setting", EXIT_BAD_SETTING, "SEDLINK_MAX_LINKS"),
    ],
)
def test_a_service_that_cannot_start_says_why(own, tmp_path, problem, code, named):
    with closing(sqlite3.connect(tmp_path / "decoder.db")) as newer:
        newer.execute("PRAGMA user_version = 3")
    changes = {
        "locked": {},
        "newer": {"SEDLINK_DATA": str(tmp_path)},
        "port": {"SEDLINK_PORT": str(own.decoder.port)},
        "setting": {"SEDLINK_MAX_LINKS": "many"},
    }
    exit_code, line = refusal_to_start(own.decoder, **changes[problem])
    assert (exit_code, named in line) == (code, True), line


@pytest.mark.parametrize("damage", ["header", "page", "record"])
def test_a_damaged_database_is_named_in_one_line_and_left_alone(own, tmp_path, damage):
    path = tmp_path / "decoder.db"
    with (
        closing(sqlite3.connect(own.data / path.name)) as db,
        closing(sqlite3.connect(path)) as copy,
    ):
        db.backup(copy)
        if damage == "record":
            copy.executescript("UPDATE links SET spec = '{'")
    if damage != "record":
        with path.open("r+b") as file:
            file.seek(0 if damage == "header" else -4096, 0 if damage == "header" else 2)
            file.write(b"\xff" * 100)
    before = path.read_bytes()
    code, line = refusal_to_start(own.decoder, SEDLINK_DATA=str(tmp_path))
    assert (code, f"{path} is damaged" in line) == (EXIT_BAD_DATA, True), line
    assert path.read_bytes() == before


def test_a_kernel_that_cannot_compile_ends_the_service_with_the_cause(own, tmp_path):
    broken = (
        "import runpy, sedlink.codes.warmup as warmup; warmup.rehearse_links = lambda: 1 / 0; "
        "runpy.run_module('decoder_service')"
    )
    env = {"SEDLINK_PORT": str(free_port()), "SEDLINK_DATA": str(tmp_path)}
    env["SEDLINK_LOG_LEVEL"] = "warning"
    ended = subprocess.run([sys.executable, "-c", broken], env=env, capture_output=True, text=True)
    (line,) = ended.stderr.splitlines()
    assert (ended.returncode, "division by zero" in line) == (EXIT_NO_KERNEL, True), line


def test_a_service_starts_without_a_cache_folder_and_says_so(tmp_path):
    # The whole kernel would take long, so only the scrambler is compiled.
    script = (
        "import runpy, numpy, sedlink.codes.warmup as warmup; "
        "from sedlink.codes.belief.scrambling import scramble; "
        "warmup.transmit = lambda bits, spec, seed: scramble(spec, numpy.zeros(1, 'u1')); "
        "runpy.run_module('decoder_service')"
    )

    def launch(_, env, log_path):
        with log_path.open("a") as log:
            return subprocess.Popen([sys.executable, "-c", script], env=env, stderr=log)

    (tmp_path / "file").touch()
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    with closing(Cluster(tmp_path, env, launch)) as cluster:
        cluster.decoder.start()
        assert "set NUMBA_CACHE_DIR" in cluster.decoder.log()
        assert "Traceback" not in cluster.decoder.log()


async def test_commits_are_flushed_from_the_drive_on_macos_too(tmp_path):
    with closing(Database(tmp_path, "decoder", store.SCHEMA)) as database:
        assert await database.run(lambda db: db.execute("PRAGMA fullfsync").fetchone()) == (1,)


async def test_a_deletion_that_a_crash_cut_short_is_finished_at_the_next_start(tmp_path):
    events = [store.Event(number, 0, number, 8, bytes(100)) for number in range(70_000)]
    with closing(Database(tmp_path, "decoder", store.SCHEMA)) as database:
        for name, count in ("gone", len(events)), ("kept", 3):
            link = await database.run(store.add_link, name, "", None, store.Extent())
            await database.run(store.add_events, link.key, events[:count], store.Extent(), 10**6)
    with closing(sqlite3.connect(database.path)) as db:
        db.executescript("DELETE FROM links WHERE id = 'gone'")
    with closing(Database(tmp_path, "decoder", store.SCHEMA)) as database:
        assert await database.run(store.read_events, link.key, 0, 9) == events[:3]
    assert database.path.stat().st_size < 100_000


def test_the_files_are_versioned_and_in_wal_mode(own):
    for service in own.services:
        with closing(sqlite3.connect(own.data / f"{service.role}.db")) as db:
            assert db.execute("PRAGMA journal_mode").fetchone() == ("wal",)
            assert db.execute("PRAGMA user_version").fetchone() == (2,)


@contextmanager
def full_disk(service):
    """No file of the process can be written past its first 4 KiB, as the kernel sees to."""
    limits = resource.prlimit(service.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        yield
    finally:
        resource.prlimit(service.pid, resource.RLIMIT_FSIZE, limits)


needs_prlimit = pytest.mark.skipif(sys.platform != "linux", reason="prlimit is Linux's")


@needs_prlimit
def test_a_full_disk_at_the_encoder_refuses_the_post_and_harms_nothing(own):
    link = own.create_link(flush_after_s=None)
    own.post_bits(link, "111", flush=False)
    with full_disk(own.encoder):
        refused = own.encoder.http.post(f"/v1/links/{link}/bits", content="0000")
        assert (refused.status_code, "disk" in refused.json()["detail"]) == (507, True)
        assert own.encoder.http.post("/v1/links").status_code == 507
    own.post_bits(link, "01")
    assert own.read_bits(link, 5) == "11101"


@needs_prlimit
def test_a_full_disk_at_the_encoder_does_not_stop_what_was_accepted(own):
    link, bits = own.create_link(tick_hz=500, seed=1), random_bits(64 * 3)
    own.post_bits(link, bits)
    with full_disk(own.encoder):
        own.wait_status(link, lambda status: "trace has gaps" in str(status["warnings"]))
        assert own.read_bits(link, len(bits)) == bits
    own.wait_status(link, lambda status: not status["warnings"])


@needs_prlimit
def test_a_full_disk_at_the_decoder_holds_the_link_until_there_is_room(own):
    link, bits = own.create_link(), random_bits(300)
    with full_disk(own.decoder):
        own.post_bits(link, bits)
        own.wait_status(link, lambda status: "decoder cannot use its disk" in str(status["error"]))
        assert own.read_bits(link, 0) == ""
    assert own.read_bits(link, 300) == bits


def test_all_that_was_acknowledged_outlives_a_kill(own):
    bits = random_bits(16 * 300)
    spec = {"frame_bits": 16, "epsilon": 1e-2}
    noisy = own.create_link(spec=spec, seed=1, tick_hz=3000, lanes=4)
    own.proxy.http.patch(
        f"/v1/links/{noisy}/channel", json={"channel": "bsc:0.15", "round_trip_ms": 0.5}
    )
    keyed = {"content": bits, "headers": {"Idempotency-Key": "once"}}
    own.encoder.http.post(f"/v1/links/{noisy}/bits", **keyed)
    failed = own.create_link(spec={"channel": "bsc:0"}, true_channel="bsc:0.5", seed=1)
    own.post_bits(failed, "1")
    own.wait_status(failed, lambda status: status["state"] == "failed")
    doomed = own.create_link()
    own.wait_status(noisy, lambda status: status["frame_errors"])

    own.proxy.kill()
    own.decoder.kill()
    assert own.encoder.http.delete(f"/v1/links/{doomed}").status_code == 204
    own.encoder.kill()
    own.start()

    assert own.encoder.http.post(f"/v1/links/{noisy}/bits", **keyed).json()["duplicate"]
    channel = own.proxy.http.get(f"/v1/links/{noisy}/channel").json()
    assert (channel["channel"], channel["round_trip_ms"]) == ("bsc:0.15", 0.5)
    assert own.status(noisy)["true_channel"] == "bsc:0.15"
    assert own.status(failed)["state"] == "failed"
    eventually(lambda: own.decoder.http.get(f"/v1/links/{doomed}").status_code == 404)
    status, got = own.wait_delivered(noisy, len(bits)), own.read_bits(noisy, len(bits))
    wrong = sum(got[at : at + 16] != bits[at : at + 16] for at in range(0, len(bits), 16))
    assert (len(got), status["frame_errors"]) == (len(bits), wrong)


def test_a_decoder_that_lost_its_data_goes_on_from_what_was_delivered(own):
    own.decoder.launch = spawn  # A forked process has no exit code to show.
    own.decoder.restart()
    link = own.create_link(spec={"frame_bits": 4})
    own.post_bits(link, "1111")
    own.wait_delivered(link, 4)
    own.decoder.stop()
    assert (own.decoder.process.returncode, "Traceback" in own.decoder.log()) == (0, False)
    (own.data / "decoder.db").unlink()
    own.decoder.start()
    own.post_bits(link, "0010")
    own.wait_delivered(link, 8)
    assert own.decoder.http.get(f"/v1/links/{link}/bits").json()["first"] == 4
    assert own.decoder.http.get(f"/v1/links/{link}/bits?start=4").json()["bits"] == "0010"


def test_a_stored_link_opens_though_its_spec_is_now_refused(own):
    spec = {"frame_bits": 120, "channel": "bsc:0.2", "merge_below": 0.001}
    own.create_link(id="coarse", spec=spec)
    own.post_bits("coarse", "1011")
    own.wait_delivered("coarse", 4)
    for service, column in (own.encoder, "record"), (own.decoder, "spec"):
        service.stop()
        with closing(sqlite3.connect(own.data / f"{service.role}.db")) as database, database:
            coarser = f"""replace({column}, '"merge_below":0.001', '"merge_below":0.1')"""
            database.execute(f"UPDATE links SET {column} = {coarser} WHERE id = 'coarse'")
    own.decoder.start()
    own.encoder.start()
    status = own.wait_status("coarse", lambda status: status["state"] == "idle")
    assert (status["spec"]["merge_below"], own.read_bits("coarse", 4)) == (0.1, "1011")
    refusal = own.encoder.http.post("/v1/links", json={"spec": status["spec"]})
    assert "merge_below=0.1" in refusal.json()["detail"]
